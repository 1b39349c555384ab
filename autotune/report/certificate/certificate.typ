// The certificate's layout. What it says comes as JSON, so users' text is never read as markup.
#let it = json(bytes(sys.inputs.certificate))
#let (ink, quiet, rule) = (rgb("#1c2430"), rgb("#5b6575"), rgb("#d9dde4"))
#let (blue, amber) = (rgb("#1f5a96"), rgb("#b26a00"))
#let simulated = it.simulated != ""

#set document(
  title: if simulated { "SIMULATED: " } + "Calibration certificate " + it.number,
  author: it.laboratory,
)
#set text(font: it.fonts, size: 8.5pt, fill: ink, lang: "en", ligatures: false, hyphenate: false)
#set par(leading: 0.55em)
#set page(
  paper: "a4",
  margin: (x: 19mm, top: 22mm, bottom: 20mm),
  header: text(7.5pt, grid(
    columns: (1fr, auto),
    column-gutter: 1em,
    text(quiet)[Calibration certificate #it.number],
    strong(it.simulated),
  )),
  footer: context align(right, text(7.5pt, quiet, {
    [Page #counter(page).display() of #counter(page).final().first()]
  })),
  background: if simulated {
    rotate(-35deg, text(72pt, weight: "bold", fill: rgb("#f8efe0"))[SIMULATED])
  },
)
#show heading: set text(11pt, blue)
#show heading: set block(above: 1.7em, below: 0.8em)
// A long serial number or address has no space at which a line could break.
#let breakable(word) = word.text.clusters().map(box).join()
#show regex("[!-~]{55,}"): breakable
#show regex("η·\\(.*?\\)|\\d+ %"): box

#let notice(colour, title, body) = block(
  width: 100%,
  inset: 8pt,
  stroke: (left: 3pt + colour),
  fill: colour.lighten(90%),
)[#strong(title) #parbreak() #body]

#let terms(pairs) = grid(
  columns: (38mm, 1fr),
  column-gutter: 3mm,
  row-gutter: 0.95em,
  ..pairs.map(((name, value)) => (text(quiet, name), value)).flatten(),
)

#let listing(columns, align, head, rows) = {
  set text(8pt, number-width: "tabular")
  set table.cell(breakable: false)
  table(
    columns: columns,
    align: align,
    inset: (x: 3.5pt, y: 2.4pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt + ink } else { 0.3pt + rule }),
    table.header(..head.map(name => table.cell(stroke: (bottom: 0.7pt + ink), strong(name)))),
    ..rows.flatten(),
  )
}

#text(13pt, blue, strong(it.laboratory))
#for lines in it.letterhead { block(above: 0.8em, text(quiet, lines)) }
#line(length: 100%, stroke: 1pt + ink)
#block(above: 1.6em, below: 1em, text(20pt, strong[Calibration certificate]))
#block(below: 1.6em, text(12pt)[Number #strong(it.number)])

#if simulated { notice(amber, it.simulated)[These figures must not be used for any mount.] }
#if it.amendment != "" { notice(blue, [Amendment], it.amendment) }
#if it.reservations != () { notice(amber, [Issued with reservations], list(..it.reservations)) }

#block(above: 1.6em, terms(it.facts))

#block(above: 2.4em, below: 2em, breakable: false, grid(
  columns: (38mm, 1fr, 1fr),
  column-gutter: 3mm,
  inset: (top: 5pt),
  grid.hline(stroke: 0.5pt + ink),
  [#text(quiet)[Date of issue] \ #it.issued],
  [#text(quiet)[Authorised by] \ #it.authorised_by],
  if not simulated { block(height: 13mm, text(quiet)[Signature]) },
))

#terms(it.statements)

#pagebreak(weak: true)
#for (index, results) in it.tables.enumerate() {
  heading(results.title)
  block(sticky: true, results.description)
  if index == 0 and it.plots != () {
    let captions = ([Efficiency, with its uncertainty band.], [The same band, magnified about η.])
    grid(
      columns: (1fr, 1fr),
      align: center,
      row-gutter: 2pt,
      ..it.plots.map(svg => image(bytes(svg), format: "svg", width: 96%)),
      ..captions.map(caption => text(7.5pt, quiet, caption)),
    )
  }
  // With a column of k for every quantity there is no width to share out.
  let count = results.head.len()
  let width(name) = if name == "k" or count > 6 { auto } else if count < 6 { 42mm } else { 1fr }
  listing(
    (auto, ..results.head.slice(1).map(width)),
    right + bottom,
    results.head,
    results.rows,
  )
}

// On one page, if a page can hold it.
#if it.budget != none {
  show: block.with(breakable: it.budget.rows.len() > 50, above: 2em)
  heading[Uncertainty budget]
  block(sticky: true)[For η at #it.budget.frequency, where its uncertainty is largest.]
  show regex("\bT_[a-z]\b"): tuner => [T#sub(tuner.text.last())]
  listing(
    (1fr, 10mm, 32mm, 36mm, 33mm),
    (left, center, right, right, right),
    ("Source", "Type", "Uncertainty (10⁻⁶)", "Degrees of freedom", "Share of variance"),
    it.budget.rows + it.budget.totals.map(row => row.map(strong)),
  )
}

#if it.equipment != () {
  heading[Standards and instruments]
  show regex("[!-~]{18,}"): breakable
  listing(
    (3fr, 4fr, 3fr, 3fr, auto),
    left,
    ("Name", "Description", "Serial", "Certificate", "Due"),
    it.equipment,
  )
}

#block(above: 2em, width: 100%, align(center, text(quiet)[End of certificate #it.number]))
