// Unpacks Plotly's library from this page, and draws each figure with it.
const packed = Uint8Array.from(atob(document.getElementById("plotly").textContent), (letter) => letter.charCodeAt(0));
const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
const library = document.createElement("script");
const headers = { "Content-Type": "text/javascript; charset=utf-8" };
library.src = URL.createObjectURL(await new Response(unpacked, { headers }).blob());
library.onload = () => {
  for (const place of document.querySelectorAll(".chart")) {
    const { data, layout, config } = JSON.parse(place.nextElementSibling.textContent);
    Plotly.newPlot(place, data, layout, { ...config, responsive: true });
  }
};
document.head.append(library);
