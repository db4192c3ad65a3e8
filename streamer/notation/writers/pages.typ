// The pages of a PDF. pdf.py gives the input, in millimetres, and has chosen what each page holds.
#let score = json(bytes(sys.inputs.score))
#let (title, composer) = score.heading
#let (sides, over, under) = score.margins.map(each => each * 1mm)
#let (title-size, composer-size, leading) = score.fonts
#set document(title: if title != "" { title }, author: if composer != "" { composer } else { () }, date: none)
#set page(paper: score.paper, margin: (x: sides, top: over, bottom: under), numbering: if score.pages.len() > 1 { "1" })
#set text(size: 11pt)
#set block(spacing: 0mm)

#let rows(lines, size, side) = for line in lines {
  block(width: 100%, height: size * leading * 1mm, inset: (x: 5mm), align(side + horizon, text(size * 1mm, line)))
}

#for sheet in score.pages {
  pagebreak(weak: true)
  let y = 0mm
  for line in sheet.lines {
    let heading = rows(line.title, title-size, center) + rows(line.composer, composer-size, right)
    place(dy: y, block(width: 100%, height: line.above * 1mm, align(bottom, heading)))
    place(dy: y + line.above * 1mm, image(bytes(line.svg), format: "svg", width: 100%))
    y += (line.height + sheet.gap) * 1mm
  }
  box()
}
