use super::*;

/// Between them these give every numeric option. A real has a point, and an integer none.
const COMMANDS: [&str; 24] = [
    "mobility @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --force 1.0 0.0 0.5 --torque 0.0 1.0 0.0 --backend cpu -o v.csv",
    "mobility @ring.csv --geometry slit --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --kbt 1.0 --dt 0.1 --seed 1 --frame 0 --precision f32 --backend cpu -o v.npy",
    "mobility @ring.csv --geometry open --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --mean-flow drop --tolerance 0.001 --backend cpu",
    "mobility @ring.csv --geometry periodic --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --width 6 --beta 10.0 --torque-beta 12.0 --torques --grid 32 32 16 --backend cpu",
    "mobility @ring.csv --geometry wall --box 32.0 32.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --method split --tolerance 0.01 --force 1.0 0.0 0.0 --kbt 1.0 --dt 0.1 --backend cpu",
    "mobility @ring.csv --geometry slit --box 32.0 32.0 --z 0.0 8.0 --radius 1.0 --method split --tolerance 0.01 --spin 0.0 1.0 0.0 --backend cpu",
    "mobility @ring.csv --geometry periodic --box 32.0 32.0 --z 0.0 8.0 --radius 1.0 --method auto --tolerance 0.01 --backend cpu",
    "mobility @ring.csv --geometry open --box 32.0 32.0 --z 0.0 8.0 --radius 1.0 --method split --backend cpu --plan",
    "mobility @ring.csv --geometry slit --box 32.0 32.0 --z 0.0 8.0 --radius 1.0 --tolerance 0.001 --backend cpu --plan",
    "mobility @ring.csv --geometry wall --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --direct --force 1.0 0.0 0.0 --torque 0.0 1.0 0.0 --kbt 1.0 --dt 0.1",
    "mobility @ring.csv --geometry open --radius 1.0 --viscosity 1.0 --direct --kbt 1.0 --dt 0.1",
    "mobility @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --backend cpu",
    "mobility @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --spin 0.0 1.0 0.0 --iteration-tolerance 0.001 --spin-torques --shear 0.1 --backend cpu",
    "mobility @ring.csv --geometry wall --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --direct --spin 0.0 1.0 0.0 --spin-torques --shear 0.1 --kbt 1.0 --dt 0.1",
    "mobility @ring.csv --geometry slit --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --no-interactions --torque 0.0 1.0 0.0 --shear 0.1 --kbt 1.0 --dt 0.1",
    "matrix @ring.csv --geometry open --box 8.0 8.0 --z 0.0 4.0 --radius 1.0 --viscosity 1.0 --backend cpu -o m.npy",
    "matrix @ring.csv --geometry open --box 32.0 32.0 --z 0.0 4.0 --radius 1.0 --viscosity 1.0 --method split --tolerance 0.01 --backend cpu",
    "matrix @ring.csv --geometry wall --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --direct --torques -o m.tsv",
    "flow @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --force 1.0 0.0 0.0 --samples 4 4 4 --region 0.0 9.0 0.0 9.0 0.0 12.0 -o f.npy",
    "flow @ring.csv --geometry open --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --mean-flow drop --samples 4 4 1 --slice xy --at 2.0 -o f.csv",
    "flow @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --force 1.0 0.0 0.0 --samples 9 1 9 --region 0.0 9.0 0.0 9.0 0.0 4.0 --at 2.0 -o f.png",
    "flow @ring.csv --geometry periodic --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --torque 0.0 1.0 0.0 --points @ring.csv",
    "mobility @ring.csv --geometry slit --box 16.0 16.0 --z 0.0 8.0 --radius 0.7 --viscosity 1.0 --spheres --min-gap 0.01 --iteration-tolerance 0.01 --shear 0.1 --stresslets --precision f32 --backend cpu",
    "calibrate --width 4 --beta 7.0",
];

/// Each place of a number in the command, with each extreme value that it can be given.
fn extreme_words(command: &str) -> Vec<(usize, &'static str)> {
    let mut changes = Vec::new();
    for (place, word) in command.split(' ').enumerate().filter(|(_, word)| word.parse::<f64>().is_ok()) {
        let extremes = if word.contains('.') { &REALS[..] } else { &INTEGERS };
        changes.extend(extremes.iter().map(|&extreme| (place, extreme)));
    }
    changes
}

#[test]
fn of_options() {
    let changes = COMMANDS.map(extreme_words);
    let mut command_lines = Vec::new();
    for case in draw_cases(&changes.each_ref().map(Vec::len), 200) {
        let mut words: Vec<&str> = COMMANDS[case.group].split(' ').collect();
        for change in case.changes {
            let (place, extreme) = changes[case.group][change];
            words[place] = extreme;
        }
        command_lines.push(words.join(" "));
    }
    try_all(&command_lines);
}
