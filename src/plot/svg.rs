//! Writes a drawing as SVG. It has no ids and no style sheet, so that many can stand in one page.

use super::colour::Colour;
use super::drawing::{Anchor, Disc, Drawing, Image, Item, Pen, Point, Rect, Text};
use super::markup::{base64, escaped};
use super::{PNG_SCALE, raster};
use std::io::{self, Write};

/// More discs and corners in one panel would choke a viewer, so they become an image under the axes and text.
const MOST_POINTS: usize = 50_000;

pub(super) fn element(drawing: &Drawing) -> io::Result<String> {
    let Drawing { width, height, .. } = drawing;
    let mut svg = Vec::new();
    writeln!(
        svg,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" \
         height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
         font-family=\"'DejaVu Sans', Verdana, sans-serif\" stroke-linecap=\"round\" stroke-linejoin=\"round\">"
    )?;
    writeln!(svg, "<title>{}</title>", escaped(&drawing.title))?;
    writeln!(svg, "<rect {} fill=\"#ffffff\"/>", placement(drawing.page()))?;
    write_items(&mut svg, &drawing.items)?;
    writeln!(svg, "</svg>")?;
    String::from_utf8(svg).map_err(io::Error::other)
}

fn write_items(svg: &mut Vec<u8>, items: &[Item]) -> io::Result<()> {
    for item in items {
        match item {
            Item::Line(points, pen) => writeln!(svg, "<polyline points=\"{}\" {}/>", listed(points), stroke(pen))?,
            Item::Polygon(points, colour) => {
                writeln!(svg, "<polygon points=\"{}\" {}/>", listed(points), paint("fill", *colour))?;
            }
            Item::Ring([x, y], radius, pen) => {
                writeln!(svg, "<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius:.2}\" {}/>", stroke(pen))?;
            }
            Item::Discs(discs) => {
                for Disc { centre: [x, y], radius, colour } in discs {
                    writeln!(
                        svg,
                        "<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius:.3}\" {}/>",
                        paint("fill", *colour)
                    )?;
                }
            }
            Item::Text(text) => write_text(svg, text)?,
            Item::Image(rect, image) => write_image(svg, *rect, image)?,
            Item::Clipped(rect, items) if items.iter().map(points_in).sum::<usize>() > MOST_POINTS => {
                write_image(svg, *rect, &raster::paint(items, *rect, PNG_SCALE))?;
            }
            Item::Clipped(rect, items) => {
                let Rect { left, top, width, height } = rect;
                writeln!(svg, "<svg {} viewBox=\"{left:.2} {top:.2} {width:.2} {height:.2}\">", placement(*rect))?;
                write_items(svg, items)?;
                writeln!(svg, "</svg>")?;
            }
        }
    }
    Ok(())
}

fn points_in(item: &Item) -> usize {
    match item {
        Item::Line(points, _) | Item::Polygon(points, _) => points.len(),
        Item::Discs(discs) => discs.len(),
        _ => 1,
    }
}

fn write_text(svg: &mut Vec<u8>, text: &Text) -> io::Result<()> {
    let Text { place: [x, y], size, .. } = text;
    let anchor = match text.anchor {
        Anchor::Start => String::new(),
        Anchor::Middle => " text-anchor=\"middle\"".into(),
        Anchor::End => " text-anchor=\"end\"".into(),
        Anchor::Upwards => format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x:.1} {y:.1})\""),
    };
    let (fill, words) = (paint("fill", text.colour), escaped(&text.words));
    writeln!(svg, "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\" {fill}{anchor}>{words}</text>")
}

fn write_image(svg: &mut Vec<u8>, rect: Rect, image: &Image) -> io::Result<()> {
    let mut png = Vec::new();
    image.write_png(&mut png)?;
    let (placement, data) = (placement(rect), base64(&png));
    writeln!(svg, "<image {placement} preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{data}\"/>")
}

fn placement(Rect { left, top, width, height }: Rect) -> String {
    format!("x=\"{left:.2}\" y=\"{top:.2}\" width=\"{width:.2}\" height=\"{height:.2}\"")
}

fn listed(points: &[Point]) -> String {
    points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ")
}

fn paint(attribute: &str, Colour { rgb: [red, green, blue], opacity }: Colour) -> String {
    let mut text = format!("{attribute}=\"#{red:02x}{green:02x}{blue:02x}\"");
    if opacity < u8::MAX {
        text += &format!(" {attribute}-opacity=\"{:.2}\"", f64::from(opacity) / 255.0);
    }
    text
}

fn stroke(pen: &Pen) -> String {
    let mut text = format!("fill=\"none\" {} stroke-width=\"{:.2}\"", paint("stroke", pen.colour), pen.width);
    if !pen.dashes.is_empty() {
        let lengths: Vec<String> = pen.dashes.iter().map(f64::to_string).collect();
        text += &format!(" stroke-dasharray=\"{}\"", lengths.join(" "));
    }
    text
}
