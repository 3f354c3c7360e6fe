
// Moves the nodes on the map to the time of its slider. A waypoint is [time, x, y].

function placeOn(track, time) {
  const next = track.findIndex((waypoint) => waypoint[0] > time);
  if (next <= 0) {
    return track.at(next).slice(1);
  }
  const [from, to] = [track[next - 1], track[next]];
  const share = (time - from[0]) / (to[0] - from[0]);
  return [from[1] + share * (to[1] - from[1]), from[2] + share * (to[2] - from[2])];
}

const overlap = (a, b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

// Gives each name the first free side of its dot, the talkers' first. A name with no room is left to the dot's tip.
function placeNames(dots, places) {
  const height = 15;
  const mapWidth = dots[0].ownerSVGElement.viewBox.baseVal.width;
  const taken = places.map(([x, y]) => ({ x, y, width: 12, height: 12 }));
  const isTalking = (i) => dots[i].classList.contains("talking");
  const order = [...places.keys()].sort((a, b) => isTalking(b) - isTalking(a));
  const names = [...dots].map((dot) => dot.querySelector("text"));
  const widths = names.map((name) => name.getBBox().width);
  for (const i of order.filter((i) => widths[i] > 0)) {
    const [x, y] = places[i];
    const [name, width] = [names[i], widths[i] + 4];
    const sides = [[0, -17], [0, 17], [10 + width / 2, 0], [-10 - width / 2, 0], [0, -33], [0, 33]];
    const onMap = (middle) => Math.max(width / 2, Math.min(middle, mapWidth - width / 2));
    const boxes = sides.map(([across, down]) => ({ x: onMap(x + across), y: y + down, width, height }));
    const isFree = (box, from) => !taken.some((other, j) => j >= from && overlap(box, other));
    // A talker in a crowd may cover dots, but never a name.
    const box = boxes.find((box) => isFree(box, 0)) ?? boxes.find((box) => isTalking(i) && isFree(box, places.length));
    name.style.visibility = box ? "visible" : "hidden";
    if (box) {
      name.setAttribute("x", box.x - x);
      name.setAttribute("y", box.y - y + 4);
      taken.push(box);
    }
  }
}

const walkers = readData("map-data");
if (walkers) {
  const slider = byId("time");
  const dots = document.querySelectorAll(".walker");
  const talks = walkers.map((walker) => chart.nodes[walker.row].items.filter((item) => chart.looks[item[0]].isTalk));

  const show = (time) => {
    let latest = { begun: -Infinity, dot: dots[0] };
    const places = walkers.map((walker) => placeOn(walker.track, time));
    places.forEach((place, i) => {
      dots[i].setAttribute("transform", `translate(${place.join(" ")})`);
      dots[i].classList.toggle("talking", talks[i].some(([, from, to]) => from <= time && time < to));
      for (const [, from] of talks[i]) {
        if (from <= time && from > latest.begun) {
          latest = { begun: from, dot: dots[i] };
        }
      }
    });
    placeNames(dots, places);
    byId("reach")?.setAttribute("transform", latest.dot.getAttribute("transform"));
    slider.value = time;
    byId("now").textContent = formatTime(time, 100, chart.end > 120000);
    dispatchEvent(new CustomEvent("cursor", { detail: time }));
  };

  let player;
  const pause = () => {
    clearInterval(player);
    player = undefined;
    byId("play").textContent = "Play";
  };
  // A long run is played faster, so that none takes over 20 seconds.
  const play = () => {
    const interval = 50;
    const step = interval * Math.max(1, chart.end / 20000);
    let time = slider.valueAsNumber + step < chart.end ? slider.valueAsNumber : 0;
    byId("play").textContent = "Pause";
    player = setInterval(() => {
      time = Math.min(time + step, chart.end);
      show(time);
      if (time === chart.end) {
        pause();
      }
    }, interval);
  };
  const jump = (time) => {
    pause();
    show(time);
  };

  byId("play").addEventListener("click", () => (player ? pause() : play()));
  slider.addEventListener("input", () => jump(slider.valueAsNumber));
  addEventListener("pick", (event) => jump(event.detail));
  slider.max = chart.end;
  slider.step = "any";
  show(0);
}
