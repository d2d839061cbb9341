// The paper's theme: A4, one column, and numbered sections, figures, tables and equations.

#let accent = rgb("#0B4F7C")
#let horizontalrule = line(length: 100%)
#let divider() = horizontalrule

#let paper(title: "", stamp: none, body) = {
  set document(title: title, date: none)
  set page(paper: "a4", margin: (x: 2.6cm, y: 2.6cm), numbering: "1", header: {
    if stamp != none { align(center, text(rgb("#D55E00"), weight: "bold", stamp)) }
  })
  set text(11pt, font: ("Libertinus Serif", "New Computer Modern Math", "DejaVu Sans"))
  set par(justify: true, leading: 0.7em, spacing: 1.2em)
  set heading(numbering: "1.1")
  set math.equation(numbering: "(1)")
  set table(
    inset: (x: 0.6em, y: 0.36em),
    stroke: none,
    fill: (_, y) => if y == 0 { rgb("#DCE9F2") } else if calc.even(y) { rgb("#F4F6F8") },
  )
  set table.hline(stroke: none)
  set place(clearance: 2em)
  show heading: set text(accent)
  show heading: set block(above: 1.5em, below: 0.8em)
  show ref: set text(accent)
  // A line does not break inside "N = 3" or "5 ms".
  show regex(" = |\\d (s|ms|Hz|dB|mV|kB|bpm)\\b"): it => it.text.replace(" ", "\u{a0}")
  show table: set align(top)
  show table: set text(9.5pt)
  show table: set par(justify: false)
  show table.cell.where(y: 0): strong
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.where(kind: table): set block(breakable: true)
  show figure.caption: it => block(align(left, text(9.5pt)[
    *#it.supplement #context it.counter.display().* #it.body
  ]))
  show raw.where(block: true): set block(fill: rgb("#F4F6F8"), inset: 0.5em, width: 100%)
  show raw.where(block: true): set par(justify: false)
  body
}

#let front(title, byline) = align(center, block(below: 2em, {
  set par(justify: false)
  block(below: 1.4em, text(18pt, accent, weight: "bold", title))
  byline
}))

#let picture(name) = layout(room => {
  let (width, height) = measure(image(name))
  image(name, width: width * calc.min(1, room.width / width, 18cm / height))
})

// A table of many columns has no room to wrap in, so it shrinks.
#let fitted(body) = layout(room => {
  let width = measure(body).width
  if width <= room.width { return body }
  scale(room.width / width * 100%, reflow: true, block(width: width, body))
})

// A picture or a table. With a caption it is numbered, and floats unless it is long.
#let exhibit(kind, body, wide: false, long: false, ..caption) = {
  if wide { body = fitted(body) }
  if caption.pos() == () { return align(center, body) }
  figure(body, kind: kind, caption: caption.pos().first(), placement: if long { none } else { bottom })
}
