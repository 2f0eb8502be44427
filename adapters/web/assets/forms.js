// Help with forms. Without this script each still works, and its preview says how it was read.
{
  const root = document.documentElement.dataset.root;
  const AS_PRINTED = /^\d{1,3}(,\d{3})*\.\d\d$/;

  // A bulk form's total. Cents are BigInts, so that no sum passes through a float.
  const showTotal = (form) => {
    const ticked = [...form.querySelectorAll("tbody input[type=checkbox]:checked")];
    const amounts = ticked.map((tick) => tick.closest("tr").querySelector(".amount").dataset.cents);
    let text = `${ticked.length} ticked, with an amount that cannot be read.`;
    if (amounts.every((cents) => /^\d+$/.test(cents))) {
      const sum = amounts.reduce((total, cents) => total + BigInt(cents), 0n);
      text = `${ticked.length} ticked, for EUR ${(sum / 100n).toLocaleString("en")}.${String(sum % 100n).padStart(2, "0")}.`;
    }
    form.querySelector(".total").textContent = text;
  };

  // The server reads each amount, so that what is shown here is what it will book.
  const read = async (box) => {
    const text = box.value.trim();
    let answer = { cents: null, text: "" };
    if (text) {
      const body = new URLSearchParams({ text, kind: box.dataset.kind });
      answer = await fetch(`${root}/amount`, { method: "POST", body }).then((got) => got.json(), () => answer);
    }
    if (box.value.trim() !== text) return;
    box.dataset.cents = answer.cents ?? "";
    box.nextElementSibling.textContent = answer.text;
    box.nextElementSibling.classList.toggle("fault", answer.cents === null);
    if ("total" in box.form.dataset) showTotal(box.form);
  };
  for (const box of document.querySelectorAll("input.amount")) {
    let waiting;
    box.addEventListener("input", () => {
      const tick = box.closest("[data-total] tr")?.querySelector("input[type=checkbox]");
      if (tick) tick.checked = true;
      clearTimeout(waiting);
      waiting = setTimeout(read, 200, box);
    });
    if ("total" in box.form.dataset && AS_PRINTED.test(box.value)) box.dataset.cents = box.value.replace(/\D/g, "");
    else if (box.value && !box.hasAttribute("aria-invalid")) read(box);
  }
  for (const form of document.querySelectorAll("form[data-total]")) {
    form.addEventListener("change", () => showTotal(form));
    showTotal(form);
  }

  for (const list of document.querySelectorAll("[data-ticks]")) {
    const ticks = [...list.querySelectorAll("input[type=checkbox]")];
    if (ticks.length < 2 || (ticks.length < 6 && !list.querySelector("table"))) continue;
    const item = (tick) => tick.closest("tr") ?? tick.closest("label");
    const bar = Object.assign(document.createElement("p"), { className: "buttons" });
    for (const [textContent, checked] of [["Tick all", true], ["Tick none", false]]) {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent });
      button.addEventListener("click", () => {
        for (const tick of ticks) if (!item(tick).hidden) tick.checked = checked;
        list.dispatchEvent(new Event("change", { bubbles: true }));
      });
      bar.append(button);
    }
    if (ticks.length > 12) {
      const finder = Object.assign(document.createElement("input"), { type: "search", placeholder: "Find", ariaLabel: "Find" });
      // What is ticked stays in sight, since it will be booked.
      finder.addEventListener("input", () => {
        const wanted = finder.value.trim().toLowerCase();
        for (const tick of ticks) item(tick).hidden = !tick.checked && !tick.parentElement.textContent.toLowerCase().includes(wanted);
      });
      finder.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
      bar.append(finder);
    }
    list.before(bar);
  }

  const first = ["[aria-invalid]", "[role=alert][tabindex]", "[data-focus] input"].map((each) => document.querySelector(each)).find(Boolean);
  first?.closest("details")?.setAttribute("open", "");
  first?.focus();
}
