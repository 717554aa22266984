for (const gate of document.querySelectorAll("svg .gate")) {
  const toggle = () => gate.setAttribute("aria-expanded", !gate.parentNode.classList.toggle("folded"));
  gate.setAttribute("aria-expanded", true);
  gate.addEventListener("click", toggle);
  gate.addEventListener("keydown", (event) => event.key === "Enter" && toggle());
}
