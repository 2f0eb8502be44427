// Keeps a desk or an inbox up to date, and says when a table is wider than the screen.
{
  const live = document.querySelector("[data-live]");
  if (live) {
    const status = Object.assign(document.createElement("p"), { className: "legend" });
    const time = () => new Date().toLocaleTimeString("en-GB", { timeZone: "Europe/Berlin" });
    let [shown, checked] = [live.innerHTML, time()];
    live.after(status);

    const renew = async () => {
      try {
        const answer = await fetch(location.pathname, { signal: AbortSignal.timeout(30000) });
        const page = new DOMParser().parseFromString(await answer.text(), "text/html");
        const fresh = page.querySelector("[data-live]").innerHTML;
        if (fresh !== shown) {
          const controls = () => [...live.querySelectorAll("a, button")];
          const focused = controls().find((one) => one === document.activeElement)?.outerHTML;
          live.innerHTML = shown = fresh;
          controls().find((one) => one.outerHTML === focused)?.focus({ preventScroll: true });
        }
        checked = time();
        Object.assign(status, { className: "legend", role: null, textContent: `Up to date at ${checked}.` });
      } catch {
        // A page that has gone stale must not look current.
        const textContent = `This page has not been updated since ${checked}. Reload it.`;
        Object.assign(status, { className: "stale", role: "alert", textContent });
      }
    };
    const keepUp = async () => {
      if (!document.hidden) await renew();
      setTimeout(keepUp, live.dataset.live * 1000);
    };
    setTimeout(keepUp, live.dataset.live * 1000);
    document.addEventListener("visibilitychange", () => document.hidden || renew());
  }

  const widths = new ResizeObserver((changes) => {
    for (const { target } of changes) target.classList.toggle("is-cut", target.scrollWidth > target.clientWidth + 1);
  });
  for (const table of document.querySelectorAll(".scroll")) widths.observe(table);
}
