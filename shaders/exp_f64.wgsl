// The exponential for arguments from -80 to 0. WGSL has none in double precision.
fn exponential(x: f64) -> f64 {
    let power = i32(round(f32(x) * 1.442695));
    let r = x - f64(power) * 0.6931471805599453;
    var sum = 1.0 / 362880.0 + r * (1.0 / 3628800.0 + r * (1.0 / 39916800.0 + r * (1.0 / 479001600.0)));
    sum = 1.0 / 120.0 + r * (1.0 / 720.0 + r * (1.0 / 5040.0 + r * (1.0 / 40320.0 + r * sum)));
    sum = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * sum))));
    return sum * f64(bitcast<f32>(u32(power + 127) << 23u));
}
