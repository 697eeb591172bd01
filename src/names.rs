//! One spelling for each choice, shared by the command line, scenario files and Python.

/// Gives a fieldless enum `NAMES`, `Display` and `FromStr`.
macro_rules! named_choices {
    ($type:ty, $what:literal, { $($name:literal => $variant:ident),+ $(,)? }) => {
        impl $type {
            /// The names that [`str::parse`] accepts.
            pub const NAMES: &[&str] = &[$($name),+];
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::invalid($what, name, format!("one of {}", Self::NAMES.join(", ")))),
                }
            }
        }
    };
}

pub(crate) use named_choices;
