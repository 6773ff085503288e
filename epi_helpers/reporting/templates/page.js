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
for (const box of document.querySelectorAll(".scroll, pre")) widths.observe(box);

// Paper cannot be clicked, so the appendix is opened for printing. Its long lists stay folded.
let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details.appendix:not([open])")];
  for (const fold of openedForPrint) fold.open = true;
});
addEventListener("afterprint", () => {
  for (const fold of openedForPrint) fold.open = false;
});

// A link to something in a fold opens that fold.
function showTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.scrollIntoView();
}
addEventListener("hashchange", showTarget);
if (location.hash) addEventListener("load", showTarget);

// The index's ledger can be searched and filtered.
const claims = [...document.querySelectorAll("tr[data-paper]")];
const filters = [...document.querySelectorAll(".filters select")];
const search = document.getElementById("words");
const plain = text => text.toLowerCase().replaceAll(",", ""); // so that 4160 finds 4,160
function applyFilters() {
  // "Table 2" is one phrase, and not a word and a digit that any value may hold.
  const words = plain(search.value).match(/(?:table|figure)\s+\d+|\S+/g) ?? [];
  for (const row of claims) {
    const text = plain(`${row.dataset.title} ${row.textContent}`);
    const isFilteredOut = filters.some(f => f.value && row.dataset[f.id] !== f.value);
    row.hidden = isFilteredOut || !words.every(word => text.includes(word.replace(/\s+/, " ")));
  }
  const visible = claims.filter(row => !row.hidden).length;
  document.getElementById("shown").textContent = `${visible} of ${claims.length} claims`;
}
for (const filter of filters) filter.addEventListener("change", applyFilters);
search?.addEventListener("input", applyFilters);
if (filters.length) addEventListener("pageshow", applyFilters);
