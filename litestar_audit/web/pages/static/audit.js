// This script only adds conveniences. Every page works without this file.
"use strict";

const all = (selector) => [...document.querySelectorAll(selector)];

function showTimesIn(zone) {
  const two = (number) => String(number).padStart(2, "0");
  for (const time of all("time[data-local], option[data-local]")) {
    const at = new Date(time.dateTime ?? time.dataset.local);
    const day = `${String(at.getFullYear()).padStart(4, "0")}-${two(at.getMonth() + 1)}-${two(at.getDate())}`;
    const clock = `${two(at.getHours())}:${two(at.getMinutes())}:${two(at.getSeconds())}`;
    // An option goes on after its time.
    time.textContent = time.textContent.replace(/^[^·]*[^· ]/, `${day} ${clock}`);
  }
  for (const name of all("[data-zone-name]")) name.textContent = zone;
}

function readDatesIn(zone) {
  for (const link of all("a[data-zoned]")) {
    const url = new URL(link.href);
    url.searchParams.set("tz", zone);
    link.href = url;
  }
  // A form that already has dates keeps its zone, because a new zone would change what the dates mean.
  for (const field of all("form:not([data-dated]) [name=tz]")) {
    field.value = zone;
    field.dispatchEvent(new Event("input"));
  }
}

function labelDatesWithTheirZone(field) {
  field.addEventListener("input", () => {
    for (const name of field.form.querySelectorAll("[data-date-zone]")) {
      name.textContent = field.value.trim() || "UTC";
    }
  });
}

function leaveOutBlankFields(form) {
  form.addEventListener("formdata", ({ formData }) => {
    for (const [name, value] of [...formData]) {
      if (!value.trim()) formData.delete(name);
    }
  });
}

function expandAllWith(button) {
  button.hidden = false;
  let open = false;
  button.addEventListener("click", () => {
    open = !open;
    for (const details of all(".entry details")) details.open = open;
    button.textContent = open ? "Collapse all" : "Expand all";
  });
}

function selectMistake(field) {
  // The server counts characters, and a selection counts UTF-16 units.
  const characters = [...field.value];
  const unitsBefore = (count) => characters.slice(0, count).join("").length;
  const start = Number(field.dataset.mistakeStart);
  field.setSelectionRange(unitsBefore(start), unitsBefore(start + Number(field.dataset.mistakeLength)));
}

function copyOnClick(link) {
  const label = link.querySelector("span");
  label.textContent = "Copy link";
  link.addEventListener("click", (event) => {
    event.preventDefault();
    navigator.clipboard.writeText(link.href).then(
      () => (label.textContent = "Copied"),
      () => (label.textContent = "Copy it from the address bar"),
    );
  });
}

all("[name=tz]").forEach(labelDatesWithTheirZone);
all("form").forEach(leaveOutBlankFields);
all("[data-expand]").forEach(expandAllWith);
all("[data-mistake-start]").forEach(selectMistake);
if (navigator.clipboard) all("[data-copy]").forEach(copyOnClick);

useBrowsersZone();

// Back may bring the page back as it was left, with the choices that led away from it.
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted) return;
  for (const form of all("form:not([method=post])")) form.reset();
  useBrowsersZone();
});

function useBrowsersZone() {
  if (document.documentElement.hasAttribute("data-fixed-zone")) return;
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (zone && zone !== "UTC" && zone !== "Etc/Unknown") {
    showTimesIn(zone);
    readDatesIn(zone);
  }
}
