// The strip of the folder's pictures. Thumbnails load one by one, and only while they are in view.

import { request } from "./server.js";

export class Strip {
  #buttons;
  #inView = new Set();
  #isLoading = false;
  #isStarted = false;

  constructor(list, names, onChoose) {
    const observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        this.#inView[isIntersecting ? "add" : "delete"](Number(target.dataset.index));
      }
      this.#loadThumbnails();
    }, { root: list });
    this.#buttons = names.map((name, index) => {
      const [item, button, image, caption] = ["li", "button", "img", "span"].map((tag) => document.createElement(tag));
      caption.textContent = button.title = name;
      image.alt = "";
      item.dataset.index = index;
      button.onclick = () => onChoose(index);
      button.append(image, caption);
      item.append(button);
      list.append(item);
      observer.observe(item);
      return button;
    });
    list.hidden = names.length < 2;
    list.addEventListener("wheel", (event) => (list.scrollLeft += event.deltaY), { passive: true });
  }

  /** Call this once the first picture shows, which thumbnails would only delay. */
  start() {
    this.#isStarted = true;
    this.#loadThumbnails();
  }

  choose(index) {
    this.#buttons.forEach((button, own) => button.setAttribute("aria-current", own === index));
    this.#buttons[index].parentNode.scrollIntoView({ inline: "nearest", block: "nearest" });
  }

  setStatus(index, status) {
    this.#buttons[index].dataset.status = status;
  }

  async #loadThumbnails() {
    if (this.#isLoading || !this.#isStarted) return;
    this.#isLoading = true;
    for (const index of this.#inView) {
      const image = this.#buttons[index].firstChild;
      if (image.dataset.isAsked) continue;
      image.dataset.isAsked = true;
      try {
        image.src = URL.createObjectURL(await (await request(`pictures/${index}/thumbnail`)).blob());
      } catch (error) {
        this.#buttons[index].title += `: ${error.message}`;
      }
    }
    this.#isLoading = false;
  }
}
