// Step through the pictures of each statod.teaching.Slider.
document.addEventListener("DOMContentLoaded", () => {
  for (const slider of document.querySelectorAll(".statod-slider")) {
    const input = slider.querySelector("input");
    const frames = [...slider.querySelectorAll("[data-src]")].map((frame) => frame.dataset);
    let loaded = null;
    // Fetch the other pictures only when the reader reaches for the slider.
    const load = () => {
      loaded ??= frames.map((frame) => Object.assign(new Image(), { src: frame.src }));
    };
    slider.addEventListener("pointerenter", load);
    input.addEventListener("focus", load);
    input.addEventListener("input", () => {
      const frame = frames[input.value];
      slider.querySelector("img").src = frame.src;
      slider.querySelector("output").textContent = frame.value;
      input.setAttribute("aria-valuetext", frame.value);
    });
  }
});
