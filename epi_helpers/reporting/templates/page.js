// A slider swaps in frames that the notebook drew beforehand. Print shows the one it started at.
for (const slider of document.querySelectorAll(".slider")) {
  const input = slider.querySelector("input");
  const frames = slider.querySelectorAll("template");
  const shown = slider.querySelector(".frame");
  const first = shown.cloneNode(true);
  first.className = "for-print";
  first.removeAttribute("aria-live");
  const move = () => {
    const frame = frames[input.value];
    shown.replaceChildren(frame.content.cloneNode(true));
    slider.querySelector("output").textContent = frame.dataset.value;
    input.setAttribute("aria-valuetext", frame.dataset.value);
    if (!first.isConnected) shown.after(first);
  };
  input.setAttribute("aria-valuetext", frames[input.value].dataset.value);
  input.addEventListener("input", move);
  slider.querySelector("label").hidden = false;
}

// Whatever is wider than the screen says so, and can be scrolled by keyboard.
const widths = new ResizeObserver(entries => {
  for (const { target } of entries) {
    const isWide = target.scrollWidth > target.clientWidth + 1;
    target.classList.toggle("wide", isWide);
    if (isWide) target.tabIndex = 0;
    else target.removeAttribute("tabindex");
  }
});
for (const box of document.querySelectorAll(".scroll")) widths.observe(box);

// The index's ledger can be filtered.
const claims = [...document.querySelectorAll("tr[data-paper]")];
const filters = [...document.querySelectorAll(".filters select")];
function applyFilters() {
  for (const row of claims) row.hidden = filters.some(f => f.value && row.dataset[f.id] !== f.value);
  const visible = claims.filter(row => !row.hidden).length;
  document.getElementById("shown").textContent = `${visible} of ${claims.length} claims`;
}
for (const filter of filters) filter.addEventListener("change", applyFilters);
if (filters.length) addEventListener("pageshow", applyFilters);
