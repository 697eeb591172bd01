use super::colour::Colour;
use super::drawing::{Disc, Item, Pen, Rect};
use super::*;
use std::f64::consts::PI;

const BLACK: Colour = Colour::hex(0);

/// The area that an item blackens, and the number of pixels that it leaves grey.
fn ink(item: Item) -> (f64, usize) {
    let image = raster::paint(&[item], Rect { left: 0.0, top: 0.0, width: 60.0, height: 60.0 }, 2.0);
    let shares = image.pixels.iter().map(|[red, ..]| 1.0 - f64::from(*red) / 255.0);
    (shares.clone().sum::<f64>() / 4.0, shares.filter(|share| (0.1..0.9).contains(share)).count())
}

#[test]
fn shapes_have_their_areas_and_soft_edges() {
    let cases = [
        (Item::Discs(vec![Disc::new([30.2, 29.7], 11.0, BLACK)]), PI * 121.0),
        (Item::Ring([30.2, 29.7], 11.0, Pen::solid(BLACK, 2.0)), PI * 44.0),
        (Item::Line(vec![[5.0, 5.0], [25.0, 20.0], [45.0, 35.0]], Pen::solid(BLACK, 2.0)), 100.0 + PI),
        (Item::Polygon(vec![[5.0, 5.0], [45.0, 12.0], [5.0, 35.0]], BLACK), 600.0),
    ];
    for (item, area) in cases {
        let (found, greys) = ink(item.clone());
        assert!((found / area - 1.0).abs() < 0.01 && greys > 50, "{item:?}: {found}, {greys}");
    }
}

#[test]
fn discs_smaller_than_a_pixel_keep_their_area() {
    let place = |index: u32| [3.0 + 2.713 * f64::from(index % 20), 3.0 + 2.713 * f64::from(index / 20)];
    for radius in [0.15, 0.3, 0.8] {
        let (found, _) = ink(Item::Discs((0..400).map(|index| Disc::new(place(index), radius, BLACK)).collect()));
        assert!((found / (400.0 * PI * radius * radius) - 1.0).abs() < 0.03, "{radius}: {found}");
    }
}

#[test]
fn base64_is_that_of_rfc_4648() {
    for (text, code) in [("", ""), ("f", "Zg=="), ("fo", "Zm8="), ("foo", "Zm9v"), ("foobar", "Zm9vYmFy")] {
        assert_eq!(markup::base64(text.as_bytes()), code);
    }
}

#[test]
fn charts_of_odd_numbers_hold_none() {
    let lists: [&[f64]; 6] =
        [&[], &[0.0], &[f64::NAN, 1.0, f64::INFINITY], &[-1e299, 1e299], &[5e-324, 0.0], &[7.0; 2]];
    for (values, is_logarithmic) in lists.into_iter().flat_map(|values| [(values, false), (values, true)]) {
        let chart = Chart::new("", "x", "y").logarithmic(is_logarithmic, is_logarithmic);
        let svg = chart.with("a", Mark::Both, values.iter().map(|&value| [value; 2])).svg().unwrap();
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{values:?}: {svg}");
    }
}

#[test]
fn a_ball_far_larger_than_the_region_fills_it() {
    let snapshot = Snapshot {
        title: String::new(),
        caption: String::new(),
        length_unit: "m".into(),
        balls: vec![Ball { centre: [0.5; 3], radius: 1e300, value: 0.0 }],
        colouring: Colouring::Distinct,
        limits: [Limits::NONE; 3],
        views: vec![[0, 1]],
        region: Some([[0.0, 1.0]; 3]),
        colour_range: None,
    };
    let drawing = snapshot.drawing();
    let middle = Rect { left: 300.0, top: 300.0, width: 1.0, height: 1.0 };
    assert_eq!(raster::paint(&drawing.items, middle, 1.0).pixels, [Colour::numbered(0).rgb]);
    assert!(!drawing.svg().unwrap().contains("inf"));
}

#[test]
fn too_many_points_go_into_an_svg_as_one_image() {
    let svg_of = |count: u32| {
        let points = (0..count).map(|index| [f64::from(index), f64::from(index).sqrt()]);
        Chart::new("", "time", "distance").with("", Mark::Line, points).svg().unwrap()
    };
    assert_eq!(svg_of(1_000).matches("<image").count(), 0);
    let crowded = svg_of(100_000);
    assert_eq!(crowded.matches("<image").count(), 1);
    assert!(crowded.contains(">distance<") && crowded.len() < 100_000, "{} bytes", crowded.len());
}

fn frame(number: u64) -> Drawing {
    let mut drawing = Drawing::new("", 40.0);
    drawing.items.push(Item::Polygon(drawing.page().corners().into(), Colour::hex(number as u32)));
    drawing
}

/// The blue of each frame's first pixel, by an independent decoder.
fn blues(path: &Path) -> Vec<u8> {
    let mut reader = png::Decoder::new(io::Cursor::new(std::fs::read(path).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frames = reader.info().animation_control.unwrap().num_frames;
    let blues = (0..frames).map(|_| reader.next_frame(&mut pixels).map(|_| pixels[2]).unwrap()).collect();
    reader.finish().unwrap();
    blues
}

#[test]
fn an_animation_goes_on_wherever_it_was_cut() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.png");
    let complete = |before: u64| {
        let mut animation = Animation::resume_before(&path, before, 10.0).unwrap();
        assert_eq!(animation.notes().first().copied(), animation.last_step().map(|step| step as f64));
        for step in animation.last_step().map_or(0, |step| step + 1)..3 {
            animation.append(step, &frame(step), &[step as f64]).unwrap();
            assert_eq!(blues(&path), (0..=step as u8).collect::<Vec<_>>());
        }
        std::fs::read(&path).unwrap()
    };
    let whole = complete(0);
    for length in (0..whole.len()).step_by(5) {
        std::fs::write(&path, &whole[..length]).unwrap();
        assert!(complete(1 + length as u64 % 3) == whole, "{length}");
    }

    std::fs::write(&path, "someone's notes").unwrap();
    assert!(Animation::resume_before(&path, 1, 10.0).is_err());
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "someone's notes");
}
