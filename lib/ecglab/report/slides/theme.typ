// The slide theme: 16:9, a title, and blocks stacked below it. All lengths are in points.

#let ink = rgb("#1B1B1B")
#let accent = rgb("#0B4F7C")
#let margin = 48pt
#let body-width = 960pt - 2 * margin
#let body-bottom = 496pt
// Text shrinks through these sizes before a picture does.
#let sizes = (21pt, 20pt, 19pt, 18pt, 17pt, 16pt, 15pt, 14pt)
#let roomy-size = 24pt // for a few lines with no picture
#let least-picture = 0.6

#let deck(title: "", stamp: none, body) = {
  set document(title: title, date: none)
  set text(font: ("Libertinus Serif", "New Computer Modern Math", "DejaVu Sans"), fill: ink)
  set par(leading: 0.55em, spacing: 0.8em)
  set list(spacing: 0.85em, marker: text(accent)[•])
  set enum(spacing: 0.85em)
  set table(
    inset: (x: 0.6em, y: 0.33em),
    stroke: none,
    fill: (_, y) => if y == 0 { rgb("#DCE9F2") } else if calc.even(y) { rgb("#F4F6F8") },
  )
  // A line does not break inside "N = 3" or "5 ms".
  show regex(" = |\\d (s|ms|Hz|dB|mV|bpm)\\b"): it => it.text.replace(" ", "\u{a0}")
  show table.cell.where(y: 0): strong
  show table: set text(0.92em)
  show heading: it => text(accent, weight: "bold", it.body)
  show raw.where(block: true): set block(fill: rgb("#F4F6F8"), inset: 0.5em, width: 100%)
  set page(width: 960pt, height: 540pt, margin: 0pt, foreground: context {
    set text(12pt, rgb("#666666"))
    if here().page() > 1 { place(bottom + left, dx: margin, dy: -16pt, title) }
    place(bottom + right, dx: -margin, dy: -16pt, str(here().page()))
    if stamp != none {
      place(bottom + center, dy: -15pt, text(15pt, rgb("#D55E00"), weight: "bold", stamp))
    }
  })
  body
}

#let overflow(number, how) = panic("overflow:" + str(number) + ":" + how)

// The width below which a block cannot wrap: a table's columns or a paragraph's longest word.
#let least-width(part, size) = {
  let widths = part.words.map(word => measure(text(size, word)).width)
  let padding = if widths.len() > 1 { widths.len() * 1.2 * size } else { 0pt }
  let formulas = part.formulas.map(formula => measure(text(size, formula)).width)
  calc.max(widths.sum(default: 0pt) + padding, ..formulas)
}

#let set-in(size, part) = block(width: body-width, text(size, part.body))

// The height of each part at one text size, and the scale that is left for the pictures.
#let arrange(parts, size, room) = {
  let natural = parts.map(part => if "picture" in part {
    let (width, height) = measure(image(part.picture))
    height * calc.min(1, body-width / width)
  } else { measure(set-in(size, part)).height })
  let pictures = parts.zip(natural).filter(((part, _)) => "picture" in part).map(pair => pair.last())
  let wanted = pictures.sum(default: 0pt)
  let gap = 0.95 * size
  let spare = room - natural.sum(default: 0pt) - gap * calc.max(0, parts.len() - 1)
  // A share of the spare room goes between the parts, so that a slide is not top-heavy.
  gap += calc.clamp(spare.pt() / (parts.len() + 2), 0, 0.8 * size.pt()) * 1pt
  let scale = if wanted > 0pt { calc.min(1, 1 + spare / wanted) } else if spare < 0pt { 0 } else { 1 }
  (
    size: size,
    gap: gap,
    scale: scale,
    // A picture on its own may shrink to the slide, however large it is.
    tall: scale < least-picture and wanted * scale < room * least-picture,
    wide: parts.any(part => "body" in part and least-width(part, size) > body-width),
    heights: parts.zip(natural).map(((part, h)) => if "picture" in part { h * scale } else { h }),
  )
}

#let slide(number, title, parts, cover: false) = page(context {
  let heading-size = if cover { 40pt } else { 26pt }
  let head = block(width: body-width, text(heading-size, accent, weight: "bold", title))
  let head-top = if cover { 140pt } else { 32pt }
  let head-height = measure(head).height
  if head-height > 3.3 * heading-size { overflow(number, "its title is too long") }
  let y = head-top + head-height + if cover { 48pt } else { 26pt }
  let fit = none
  for size in sizes {
    fit = arrange(parts, size, body-bottom - y)
    // With a picture, 16 pt text is small enough: the picture gives way first.
    let enough = fit.scale >= 0.97 or (size <= 16pt and not fit.tall)
    if enough and not fit.wide { break }
  }
  let large = arrange(parts, roomy-size, 0.85 * (body-bottom - y))
  if not cover and parts.all(part => "body" in part) and large.scale == 1 and not large.wide {
    fit = large
    y += 14pt
  }
  if fit.wide { overflow(number, "it is too wide") }
  if fit.tall { overflow(number, "it is too tall") }

  place(rect(width: 960pt, height: if cover { 72pt } else { 8pt }, fill: accent))
  place(dx: margin, dy: head-top, head)
  let boxes = ()
  for (part, height) in parts.zip(fit.heights) {
    place(dx: margin, dy: y, if "picture" in part {
      block(width: body-width, align(center, image(part.picture, height: height)))
    } else { set-in(fit.size, part) })
    boxes.push((y.pt(), height.pt()))
    y += height + fit.gap
  }
  // The PowerPoint writer puts its shapes where these are.
  let title-box = (head-top.pt(), head-height.pt())
  [#metadata((size: fit.size.pt(), title-size: heading-size.pt(), title: title-box, boxes: boxes))<layout>]
})
