//! Snapshots, animations and the report.

use super::resuming::assert_same_files;
use super::*;
use stokeslab::Error;
use stokeslab::scenario::{Existing, Scenario};

/// Without interactions, the second sinks at the speed 1 and the first stays.
const TWO: &str = "run = { steps = 4, dt = 0.25, output_every = 1 }
    fluid.viscosity = 0.05305164769729845
    mobility = { geometry = 'wall', box = [40, 10], z = [0, 8], interactions = false }
    pictures = { svg = true, views = ['xz'] }
    species = [
        { name = 'small', radius = 1.0, place.positions = [[5, 5, 2]] },
        { name = 'large', radius = 2.0, weight = 2.0, place.positions = [[55, 5, 6]] },
    ]";

/// A particle in an SVG: its rim's centre and radius in pixels, and its fill.
#[derive(Debug)]
struct Ball {
    centre: [f64; 2],
    radius: f64,
    colour: String,
}

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap()
}

/// Those of the first view, from left to right.
fn balls(svg: &str) -> Vec<Ball> {
    let view = svg.split("<svg").nth(2).unwrap().split("</svg>").next().unwrap();
    let circles: Vec<&str> = view.lines().filter(|line| line.starts_with("<circle")).collect();
    let ball = |[rim, fill]: &[&str; 2]| {
        let [x, y, radius] = ["cx", "cy", "r"].map(|name| attribute(rim, name).parse().unwrap());
        Ball { centre: [x, y], radius, colour: attribute(fill, "fill").into() }
    };
    let mut balls: Vec<Ball> = circles.as_chunks().0.iter().map(ball).collect();
    balls.sort_by(|a, b| a.centre[0].total_cmp(&b.centre[0]));
    balls
}

/// The width, and the pixels of each frame.
fn decoded(path: &Path) -> (usize, Vec<Vec<u8>>) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(fs::read(path).unwrap())).read_info().unwrap();
    let count = reader.info().animation_control.map_or(1, |control| control.num_frames);
    let mut frames = vec![vec![0; reader.output_buffer_size().unwrap()]; count as usize];
    for frame in &mut frames {
        reader.next_frame(frame).unwrap();
    }
    (reader.info().width as usize, frames)
}

#[test]
fn particles_have_their_size_and_place_in_both_formats() {
    let study = Study::new(TWO);
    study.quiet("");
    let [small, large] = &balls(&study.text("out/snapshot.svg"))[..] else { panic!("not two particles") };
    // The second is wrapped to x = 15, and has sunk to z = 5.
    assert_near(large.radius / small.radius, 2.0, 1e-3);
    assert_near((large.centre[0] - small.centre[0]) / small.radius, 10.0, 1e-2);
    assert_near((small.centre[1] - large.centre[1]) / small.radius, 3.0, 1e-2);

    let (width, frames) = decoded(&study.path().join("out/snapshot.png"));
    for ball in [small, large] {
        let colour = |radii: f64| {
            let [x, y] = [ball.centre[0] + radii * ball.radius, ball.centre[1]].map(|place| (2.0 * place) as usize);
            let [red, green, blue] = frames[0].as_chunks().0[y * width + x];
            format!("#{red:02x}{green:02x}{blue:02x}")
        };
        assert_eq!([-0.9, 0.9].map(colour), [&ball.colour[..]; 2]);
        assert_eq!([-1.1, 1.1].map(colour), ["#ffffff"; 2]);
    }
}

#[test]
fn colours_show_what_is_asked_for() {
    // The ends of viridis, and the first two of Okabe and Ito's.
    let [lowest, highest, first, second] = ["#440154", "#fde725", "#0072b2", "#d55e00"];
    let study = Study::new(TWO);
    let bonded = "pictures.colour=body forces.springs={pairs=[[0,1]],stiffness=1e-9,length=1}";
    for (settings, expected) in [
        ("", [first, second]),
        ("pictures.colour=body", [first, second]),
        (bonded, [first, first]),
        ("pictures.colour=height pictures.colour_range=[2,5]", [lowest, highest]),
        ("pictures.colour=speed pictures.colour_range=[-1,0]", [highest, highest]),
        ("pictures.colour=speed pictures.colour_range=[1,2]", [lowest, lowest]),
        ("pictures.colour=speed pictures.colour_range=[0,1]", [lowest, highest]),
        // A finished run is drawn again.
        ("pictures.colour=speed pictures.colour_range=[0,1] --resume", [lowest, highest]),
    ] {
        study.quiet(settings);
        let found: Vec<String> = balls(&study.text("out/snapshot.svg")).into_iter().map(|ball| ball.colour).collect();
        assert_eq!(found, expected, "{settings}");
    }
}

#[test]
fn the_box_cuts_no_lone_cloud_and_a_region_is_a_slice() {
    let study = Study::new(TWO);
    study.quiet("species.0.place.positions=[[-2,5,2]] species.1.place.positions=[[3,8,6]]");
    let [small, large] = &balls(&study.text("out/snapshot.svg"))[..] else { panic!("not two particles") };
    assert_near((large.centre[0] - small.centre[0]) / small.radius, 5.0, 1e-2);

    // The small one lies across the edge of the box, and the large one outside the slice.
    study.quiet(
        "species.0.place.positions=[[0,5,2]] species.1.place.positions=[[3,8,6]] pictures.region=[[0,40],[4,6],[0,8]]",
    );
    let [left, right] = &balls(&study.text("out/snapshot.svg"))[..] else { panic!("not two images") };
    assert_near((right.centre[0] - left.centre[0]) / left.radius, 40.0, 1e-2);
}

#[test]
fn animations_are_whole_at_each_stop_and_end_like_unbroken_ones() {
    let rising =
        TWO.replace("svg = true", "animation = true, colour = 'height'").replace("weight = 2.0", "weight = -20.0");
    let sheet = "pictures.animation = true
        [sheet]
        method = 'sdpd'
        amplitude = 0.3
        reynolds = 0.1
        sdpd = { resolution = 10, wavelengths = 4, height = 7.0, mach = 0.2, transient = 1, periods = 1 }";
    for (text, stop, frames) in [(&rising[..], 2, [3, 5]), (sheet, 35, [3, 32])] {
        let (study, scenario) = (Study::new(text), Scenario::parse("study", text).unwrap());
        let out = study.path().join("out");
        scenario.run(study.path().join("whole"), Existing::Refuse, &mut |_, _| true).unwrap();
        let outcome = scenario.run(&out, Existing::Refuse, &mut |done, _| done < stop);
        assert!(matches!(outcome, Err(Error::Interrupted { .. })), "{outcome:?}");
        assert_eq!(decoded(&out.join("animation.png")).1.len(), frames[0]);

        // As after a kill, the file runs ahead of the checkpoint and ends within a frame.
        let whole = fs::read(study.path().join("whole/animation.png")).unwrap();
        fs::write(out.join("animation.png"), &whole[..whole.len() - 500]).unwrap();
        scenario.run(&out, Existing::Resume, &mut |_, _| true).unwrap();
        assert_same_files(&study);
        let (_, pixels) = decoded(&out.join("animation.png"));
        assert!(pixels.len() == frames[1] && pixels.windows(2).all(|pair| pair[0] != pair[1]));
    }
}

#[test]
fn keys_are_checked_and_overwriting_leaves_no_old_picture() {
    let study = Study::new(TWO);
    study.refuses("pictures.colour=heigth", &["pictures.colour", "\"height\""]);
    study.refuses("pictures.views=[]", &["pictures.views", "xy"]);
    study.refuses("pictures.colour_range=[2,1]", &["pictures.colour_range", "rising"]);
    study.refuses("pictures.region=[[0,1],[0,0],[0,1]]", &["pictures.region.1", "rising"]);
    study.refuses("pictures.frames_per_second=0", &["pictures.frames_per_second", "0.1"]);
    assert!(study.run("pictures.colour_range=[0,1]").warnings.contains("pictures.colour_range has no effect"));
    assert!(study.run("pictures.animation=true --resume").warnings.contains("lacks frames"));
    assert!(!study.path().join("out/animation.png").exists());

    study.quiet("pictures.animation=true");
    study.quiet("pictures.svg=false pictures.report=false");
    for name in ["snapshot.svg", "animation.png", "report.html"] {
        assert!(!study.path().join("out").join(name).exists(), "{name}");
    }
}
