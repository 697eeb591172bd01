use super::*;

/// Between them these give every numeric option. A real has a point, and an integer none.
const COMMANDS: [&str; 16] = [
    "mobility @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --force 1.0 0.0 0.5 --torque 0.0 1.0 0.0 --backend cpu -o v.csv",
    "mobility @ring.csv --geometry slit --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --kbt 1.0 --dt 0.1 --seed 1 --frame 0 --precision f32 --backend cpu -o v.npy",
    "mobility @ring.csv --geometry open --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --mean-flow drop --tolerance 0.001 --backend cpu",
    "mobility @ring.csv --geometry periodic --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --width 6 --beta 10.0 --torque-beta 12.0 --torques --grid 32 32 16 --backend cpu",
    "mobility @ring.csv --geometry wall --box 32.0 32.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --method split --tolerance 0.01 --force 1.0 0.0 0.0 --kbt 1.0 --dt 0.1 --backend cpu",
    "mobility @ring.csv --geometry slit --box 32.0 32.0 --z 0.0 8.0 --radius 1.0 --tolerance 0.001 --backend cpu --plan",
    "mobility @ring.csv --geometry wall --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --direct --force 1.0 0.0 0.0 --torque 0.0 1.0 0.0 --kbt 1.0 --dt 0.1",
    "mobility @ring.csv --geometry open --radius 1.0 --viscosity 1.0 --direct --kbt 1.0 --dt 0.1",
    "mobility @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --backend cpu",
    "matrix @ring.csv --geometry open --box 8.0 8.0 --z 0.0 4.0 --radius 1.0 --viscosity 1.0 --backend cpu -o m.npy",
    "matrix @ring.csv --geometry wall --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --direct --torques -o m.tsv",
    "flow @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --force 1.0 0.0 0.0 --samples 4 4 4 --region 0.0 9.0 0.0 9.0 0.0 12.0 -o f.npy",
    "flow @ring.csv --geometry open --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --mean-flow drop --samples 4 4 1 --slice xy --at 2.0 -o f.csv",
    "flow @ring.csv --geometry wall --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --force 1.0 0.0 0.0 --samples 9 1 9 --region 0.0 9.0 0.0 9.0 0.0 4.0 --at 2.0 -o f.png",
    "flow @ring.csv --geometry periodic --box 16.0 16.0 --z 0.0 8.0 --radius 1.0 --viscosity 1.0 --torque 0.0 1.0 0.0 --points @ring.csv",
    "calibrate --width 4 --beta 7.0",
];

#[test]
fn of_options() {
    let mut dice = Dice::new();
    let mut case = || {
        let mut words: Vec<&str> = dice.pick(&COMMANDS).split(' ').collect();
        let numbers: Vec<usize> = (0..words.len()).filter(|&index| words[index].parse::<f64>().is_ok()).collect();
        let is_real: Vec<bool> = words.iter().map(|word| word.contains('.')).collect();
        for _ in 0..dice.changes() {
            let index = *dice.pick(&numbers);
            words[index] = *dice.pick(if is_real[index] { &REALS[..] } else { &INTEGERS });
        }
        words.join(" ")
    };
    try_all(&(0..setting("STOKESLAB_CASES", 200)).map(|_| case()).collect::<Vec<_>>());
}
