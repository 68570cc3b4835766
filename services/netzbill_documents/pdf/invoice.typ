// The layout of an invoice. All text comes as JSON strings, which Typst never reads as markup.
#let data = json(bytes(sys.inputs.page))

#let (ink, accent, signal) = (rgb("#1b1f24"), rgb("#1f4e79"), rgb("#b3401d"))
#let (muted, hairline, tint) = (rgb("#555e68"), rgb("#cfd6dd"), rgb("#edf2f7"))
#let widest = calc.max(..(data.net, ..if data.settlement != none { data.settlement.sums }).map(str.len))
#let amount-width = if widest > 12 { 27mm } else { 22mm }
#let quiet(body, size: 8pt) = text(size: size, fill: muted, body)
#let bold(body) = text(weight: "bold", body)
#let lines(texts) = texts.filter(line => line != "").join(linebreak())
#let pairs(rows) = grid(
  columns: (auto, 1fr), column-gutter: 3mm, row-gutter: 1.7mm,
  ..rows.map(((label, value)) => (text(fill: muted, label), value)).flatten(),
)

#set document(title: data.title + " " + data.number, author: data.operator.name)
#set text(font: "Libertinus Serif", size: 9.5pt, lang: "de", fill: ink, number-width: "tabular")
#set par(leading: 0.5em, spacing: 0.9em)
#set table(stroke: none, inset: (x: 1.2mm, y: 1.15mm))
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(size: 16pt)
#show heading.where(level: 2): set text(size: 11pt)
#show heading.where(level: 2): set block(above: 5mm, below: 2.5mm)
// A word without end may break anywhere, rather than run into the next column.
#show regex("[^\s-]{34,}"): word => word.text.clusters().join(box())

// A figure stays with its unit.
#show regex("−?\d[\d.,]* ((kWh|kW|kvarh|h|Monate?)\b[.,;]?|(ct/|€|%)\S*)"): box

#pdf.attach(
  "factur-x.xml", bytes(sys.inputs.xml),
  relationship: "alternative", mime-type: "text/xml", description: "Die Rechnung nach EN 16931",
)

#let footer = block(width: 175mm, stroke: (top: 0.4pt + hairline), inset: (top: 2mm), quiet(size: 7.5pt, grid(
  columns: (3fr, 2fr, 47mm), column-gutter: 6mm, ..data.footer.map(lines),
)))

#let logo(svg) = context {
  let natural = measure(image(svg, format: "svg"))
  let factor = calc.min(60mm / natural.width, 12mm / natural.height)
  image(svg, format: "svg", width: natural.width * factor, height: natural.height * factor)
}

// Starts a new page rather than be torn, unless it is too long for any.
#let together(body) = layout(room => block(
  breakable: measure(body, width: room.width).height > room.height, width: 100%, body,
))

// The empty boxes set least heights, so that the address lies in an envelope's window and long names still fit.
#let letterhead = {
  block(below: 0mm, grid(
    columns: (0pt, 1fr, auto), box(height: 14mm),
    text(size: if data.operator.name.len() > 60 { 10pt } else { 14pt }, fill: accent, bold(data.operator.name)),
    if sys.inputs.logo != "" {
      pad(left: 5mm, top: -2mm, logo(bytes(sys.inputs.logo)))
    },
  ))
  grid(
    columns: (0pt, 85mm, 1fr, 70mm), box(height: 33mm),
    {
      quiet(size: 7pt, (data.operator.name, ..data.operator.address).join(" · "))
      block(above: 6mm, inset: (bottom: 4mm), text(size: 10.5pt, lines(data.recipient)))
    },
    [], pairs(data.references),
  )
}

#let summary = grid(
  columns: (1fr, auto), column-gutter: 6mm, align: (left, right + bottom),
  {
    heading(data.title)
    if data.cycle != "" { block(above: 2.2mm, text(size: 11pt, fill: accent, data.cycle)) }
    block(above: 3.5mm, pairs(data.facts))
  },
  block(fill: tint, inset: 3.5mm, radius: 1mm, stack(
    spacing: 2.2mm,
    box(width: 44mm, data.outcome.label),
    text(size: 19pt, fill: accent, bold(data.outcome.amount)),
    data.outcome.remark,
  )),
)

#let notices = if data.notices != () {
  let body = data.notices.join(parbreak())
  block(width: 100%, stroke: (left: 2pt + signal), inset: (left: 3mm, y: 1mm), above: 4mm, body)
}

#let head(..labels) = table.header(..labels.pos().map(label => text(size: 8.5pt, fill: accent, bold(label))))
#let rule(weight: 0.6pt, color: accent) = table.hline(stroke: weight + color)
#let caption(name, columns, ..style) = table.cell(colspan: columns, align: left, ..style, quiet(bold(name)))

#let totals = block(breakable: false, above: 0mm, {
  let (..steps, last) = data.totals
  table(
    columns: (1fr, amount-width), align: right,
    ..steps.flatten(),
    ..last.map(cell => table.cell(fill: tint, inset: (y: 1.7mm), bold(cell))),
  )
  block(above: 2.5mm, data.payment)
})

#let settlement(it) = {
  let row(charge) = (
    charge.name + if charge.alone { "*" },
    quiet(charge.basis),
    ..charge.amounts,
    if charge.why == "" { () } else {
      (table.cell(colspan: 4, inset: (top: 0.4mm, left: 4mm, bottom: 1.6mm), quiet(charge.why)), [])
    },
  )
  let group(it) = (caption(it.name, 4, inset: (top: 2mm, bottom: 0.8mm)), [], it.charges.map(row))
  block(above: 5mm, below: 0mm, table(
    columns: (1fr, 49mm, ..(amount-width,) * 3),
    align: (left + horizon, left + horizon, ..(right + horizon,) * 3),
    fill: (x, _) => if x == 4 { tint },
    head([Entgelte in €], [Berechnung], ..it.heads), rule(),
    ..it.groups.map(group).flatten(),
    rule(), table.cell(colspan: 2, bold[Summe netto]), ..it.sums.map(bold),
  ))
  totals
  block(above: 2mm, quiet(lines((
    it.explanation, if it.has_alone { "* Gilt allein für den Leistungszeitraum und läuft nicht auf." } else { "" },
  ))))
}

#let positions = {
  let row(it) = (
    table.cell(rowspan: if it.reason == "" { 1 } else { 2 }, breakable: false, quiet(it.number)),
    it.name, ..it.figures,
    if it.reason == "" { () } else {
      table.cell(colspan: 5, inset: (top: 0.4mm), align: left, quiet(size: 7.5pt, it.reason))
    },
    rule(weight: 0.3pt, color: hairline),
  )
  let section(it) = (table.header(level: 2, caption(it.name, 6, fill: tint)), it.positions.map(row))
  set text(size: 8.5pt)
  block(above: 5mm, below: 0mm, table(
    columns: (7mm, 1fr, 30mm, 29mm, 18mm, amount-width),
    align: (right, left, right, right, right, right),
    head([Nr.], [Position], [Menge], [Preis], [Zeitanteil], [Betrag €]), rule(),
    ..data.sections.map(section).flatten(),
    rule(),
    table.cell(colspan: 5, align: right, text(size: 9.5pt, bold[Summe netto])), text(size: 9.5pt, bold(data.net)),
  ))
}

#let set-offs(it) = {
  heading(level: 2, it.name)
  set text(size: 8.5pt)
  table(
    columns: (1fr,) * 7, align: (left, left, left, right, right, right, right),
    head([Rechnung], [Datum], [Monat], [USt-Satz], [Netto €], [Umsatzsteuer €], [Brutto €]), rule(),
    ..it.rows.flatten(),
    rule(), table.cell(colspan: 4, bold[Summe]), ..it.sums.map(bold),
  )
}

#let meter-row(it) = {
  (it.meter, it.channel, it.first_day, it.first_state, it.last_day, it.last_state, it.difference, it.energy)
  if it.conversion != "" { (table.cell(colspan: 8, align: right, quiet(it.conversion + " = " + it.energy)),) }
}

#let readings(it) = {
  heading(level: 2)[Ermittlung des Verbrauchs]
  set text(size: 8.5pt)
  if it.meters != () {
    table(
      columns: (1fr,) + (auto,) * 7, column-gutter: 2mm, align: (left, left, left, right, left, right, right, right),
      head([Zähler], [Zählwerk], [Vom], [Stand], [Bis], [Stand], [Differenz], [Verbrauch]), rule(),
      ..it.meters.map(meter-row).flatten(), rule(),
    )
  }
  lines(it.remarks)
}

#let chart(it) = block(breakable: false, above: 5mm, {
  let (width, height) = (164mm, 34mm)
  let at(x, y, body) = place(dx: x * width, dy: (1 - y) * height, body)
  let dot = circle(radius: 0.9mm, fill: signal)
  let dashes(length) = line(length: length, stroke: (paint: signal, thickness: 0.7pt, dash: "dashed"))
  heading(level: 2)[Lastgang #h(2mm) #text(weight: "regular", quiet(it.caption))]
  pad(left: 11mm, top: 1mm, bottom: 4mm, box(width: width, height: height, {
    for day in it.days {
      if day.weekend { at(day.x, 1, rect(width: day.width * width, height: height, fill: tint)) }
      at(day.x, -0.05, box(width: day.width * width, align(center, quiet(size: 7pt, day.label))))
    }
    for level in it.levels {
      at(0, level.y, line(length: width, stroke: 0.3pt + hairline))
      at(0, level.y, move(dx: -15mm, dy: -0.8mm, box(width: 13.5mm, align(right, quiet(size: 7pt, level.label)))))
    }
    place(image(bytes(it.svg), format: "svg", width: width, height: height, fit: "stretch"))
    if it.higher != none { at(0, it.higher.y, dashes(width)) }
    at(it.peak.x, it.peak.y, line(angle: 90deg, length: it.peak.y * height, stroke: 0.4pt + signal))
    at(it.peak.x, it.peak.y, move(dx: -0.9mm, dy: -0.9mm, dot))
  }))
  block(above: 1.5mm, inset: (left: 11mm), text(size: 8pt, {
    [#box(dot) Höchstlast im Zeitraum: #it.peak.label]
    if it.higher != none [#h(5mm) #box(baseline: -0.8mm, dashes(5mm)) Höchstlast des Jahres: #it.higher.label]
  }))
})

#context {
  set page(
    paper: "a4",
    margin: (left: 20mm, right: 15mm, top: 15mm, bottom: measure(footer).height + 12mm),
    header: context align(right, quiet[#data.number · Seite #counter(page).display("1 von 1", both: true)]),
    footer: footer, footer-descent: 3mm,
  )
  letterhead
  summary
  notices
  if data.settlement == none { positions; totals } else { settlement(data.settlement) }
  if data.chart != none { chart(data.chart) }
  if data.readings != none { block(above: 5mm, together(readings(data.readings))) }
  if data.set_offs != none { set-offs(data.set_offs) }
  if data.settlement != none {
    context if here().page() == 1 { colbreak() }
    heading(level: 2)[Einzelnachweis]
    quiet[Jede Position ist Menge × Preis × Zeitanteil, einmal kaufmännisch auf den Cent gerundet.]
    positions
  }
}
