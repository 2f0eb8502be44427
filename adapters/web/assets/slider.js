// The time slider. Without this script the box beside it still takes a position.
const form = document.querySelector("form.time");
if (form) {
  const DAY = 86400000;
  const axis = form.querySelector("select");
  const slider = form.querySelector("input[type=range]");
  const box = form.querySelector("input[name]:not([type=hidden])");
  const decisions = [...form.querySelectorAll("datalist option")];
  const byDecision = () => axis.value === "decision";
  const byPosition = () => axis.value === "position";
  const step = (text) => (byPosition() ? Number(text) : Date.parse(text.slice(0, 10)) / DAY);
  const text = (value) => (byPosition() ? value : new Date(value * DAY).toISOString().slice(0, 10));
  const position = Number(box.value);

  const showValue = () => {
    const decision = byDecision() && decisions[slider.value];
    box.value = decision ? decision.value : text(slider.value);
    slider.setAttribute("aria-valuetext", decision ? decision.textContent : box.value);
    if (decision) form.querySelector(".steps b").textContent = decision.textContent;
  };
  const showAxis = () => {
    // The other bounds stay in the form, since the three combine. They could hide a decision.
    for (const kept of form.querySelectorAll("[data-bound]")) kept.disabled = byDecision() || kept.name === axis.value;
    if (byDecision()) {
      const taken = decisions.filter((decision) => Number(decision.value) <= position).length;
      [slider.min, slider.max, slider.value] = [0, decisions.length - 1, Math.max(0, taken - 1)];
      box.name = "position";
      return showValue();
    }
    const { first, last, value } = axis.selectedOptions[0].dataset;
    [slider.min, slider.max, slider.value] = [first, last, value || last].map(step);
    slider.setAttribute("aria-valuetext", value || last);
    box.name = axis.value;
    box.value = value || last;
  };
  showAxis();
  axis.addEventListener("change", showAxis);
  slider.addEventListener("input", showValue);
  let waiting;
  slider.addEventListener("change", () => {
    // A short wait lets the arrow keys take several steps before the page loads.
    clearTimeout(waiting);
    waiting = setTimeout(() => {
      sessionStorage.setItem("sliding", axis.value);
      form.requestSubmit();
    }, 400);
  });
  const sliding = sessionStorage.getItem("sliding");
  if (sliding) {
    sessionStorage.removeItem("sliding");
    axis.value = sliding;
    showAxis();
    slider.focus();
  }
}
