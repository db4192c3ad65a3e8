// The pages of a PDF. pdf.py gives the input.
#let score = json(bytes(sys.inputs.score))
#let (title, composer) = score.pieces.first().heading
#set document(title: if title != "" { title }, author: if composer != "" { composer } else { () }, date: none)
#set page(paper: score.paper, margin: (x: score.margin * 1mm, top: 16mm, bottom: 20mm), numbering: "1")
#set text(size: 11pt)

#for (index, piece) in score.pieces.enumerate() {
  let (title, composer) = piece.heading
  if index > 0 { v(10mm, weak: true) }
  // A heading stays with the line after it.
  if title != "" { block(width: 100%, sticky: true, below: 4mm, align(center, text(20pt, title))) }
  if composer != "" { block(width: 100%, sticky: true, inset: (x: 5mm), align(right, composer)) }
  for line in piece.lines {
    block(spacing: 2mm, breakable: false, image(bytes(line), format: "svg", width: 100%))
  }
}
