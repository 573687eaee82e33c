// Paper cannot be clicked, so what is folded away opens for printing.
window.addEventListener("beforeprint", function () {
  const folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((details) => (details.open = true));
  window.addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)), { once: true });
});
