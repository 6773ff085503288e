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
const GREEK = { α: "alpha", β: "beta", γ: "gamma", δ: "delta" };
const plain = text =>
  text.toLowerCase().replaceAll(",", "").replace(/[αβγδ]/g, letter => GREEK[letter]); // 4160 finds 4,160
// A claim's own words leave out the verdicts of its variants, which are in italics.
const ownWords = row => row.textContent.replace(row.querySelector("i")?.textContent ?? "", "");
function applyFilters() {
  // "Table 2" is one phrase, and not a word and a digit that any value may hold.
  const words = plain(search.value).match(/(?:table|figure)\s+\d+|\S+/g) ?? [];
  let found = claims.filter(row => filters.every(f => !f.value || row.dataset[f.id] === f.value));
  for (const word of words.map(word => word.replace(/\s+/, " "))) {
    const isVerdict = claims.some(row => row.dataset.verdict === word);
    const isInAClaim = claims.some(row => plain(ownWords(row)).includes(word));
    // A page's title is searched only for a word that no claim has.
    const text = row => (isVerdict ? row.dataset.verdict : isInAClaim ? ownWords(row) : row.dataset.title);
    found = found.filter(row => plain(text(row)).includes(word));
  }
  for (const row of claims) row.hidden = !found.includes(row);
  document.getElementById("shown").textContent = `${found.length} of ${claims.length} claims`;
  history.replaceState([search, ...filters].map(field => field.value), "");
}
for (const filter of filters) filter.addEventListener("change", applyFilters);
search?.addEventListener("input", applyFilters);
// Going back from a claim restores the search.
if (search) addEventListener("pageshow", () => {
  if (history.state?.some(Boolean)) {
    [search, ...filters].forEach((field, at) => (field.value = history.state[at]));
    search.closest("details").open = true;
  }
  applyFilters();
});
