//! The names of a run's units, for its axes. They never change a number.

use crate::scenario::config::Config;

#[derive(Clone, Debug)]
pub(in crate::scenario) struct Units {
    pub length: String,
    pub time: String,
    pub speed: String,
    pub stress: String,
}

impl Units {
    pub fn of(config: &Config) -> Self {
        let of_model = |[length, time, speed, stress]: [&str; 4]| Self {
            length: length.into(),
            time: time.into(),
            speed: speed.into(),
            stress: stress.into(),
        };
        if config.channel.is_some() {
            return of_model(["diameters", "diameter / flow speed", "flow speed", ""]);
        }
        if config.sheet.is_some() {
            return of_model(["1/k", "1/ω", "ω/k", "ηω"]);
        }
        // `a` is the radius, `k` the springs' stiffness, and `s` the capillary strength.
        match &config.swimmer {
            Some(keys) if keys.moment.is_some() || keys.is_on_lattice() => {
                return of_model(["radii", "6πηa³/s", "s / (6πηa²)", "s/a³"]);
            }
            Some(_) => return of_model(["radii", "6πηa/k", "k / (6πη)", "k/a"]),
            None => {}
        }
        let names = config.pictures.units.clone().unwrap_or_default();
        let length = names.length.unwrap_or_else(|| "length unit".into());
        let time = names.time.unwrap_or_else(|| "time unit".into());
        let force = names.force.unwrap_or_else(|| "force unit".into());
        Self { speed: format!("{length} / {time}"), stress: format!("{force} / {length}²"), length, time }
    }
}
