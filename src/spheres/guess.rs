//! The last step's unknowns, from which the next iteration starts.

use super::contact::Rows;
use super::system::{SphereRows, System};
use super::touches::Touch;

#[derive(Clone, Default)]
pub(super) struct Guess {
    spheres: Vec<SphereRows>,
    /// By rising key: its two numbers, then the rows.
    contacts: Vec<[f64; 8]>,
}

impl Guess {
    pub fn remember(&mut self, system: &System, touches: &[Touch], unknowns: &[f64]) {
        let (of_spheres, of_contacts) = system.parts(unknowns);
        of_spheres.clone_into(&mut self.spheres);
        let entry = |(touch, &[a, b, c, d, e, f]): (&Touch, &Rows)| {
            let [sphere, other] = touch.key().map(f64::from);
            [sphere, other, a, b, c, d, e, f]
        };
        self.contacts.clear();
        self.contacts.extend(touches.iter().zip(of_contacts).map(entry));
    }

    /// New contacts start from zero.
    pub fn write(&self, system: &System, touches: &[Touch], unknowns: &mut [f64]) {
        let (of_spheres, of_contacts) = system.parts_mut(unknowns);
        if of_spheres.len() != self.spheres.len() {
            return;
        }
        for ((rows, last), gains) in of_spheres.iter_mut().zip(&self.spheres).zip(&system.gains) {
            // A sphere may have been set free since.
            *rows = std::array::from_fn(|row| if gains[(row / 3).min(2)] == 0.0 { 0.0 } else { last[row] });
        }
        let mut remembered = self.contacts.iter().peekable();
        for (rows, touch) in of_contacts.iter_mut().zip(touches) {
            let key = touch.key().map(f64::from);
            while remembered.next_if(|entry| entry[..2] < key[..]).is_some() {}
            if let Some(entry) = remembered.next_if(|entry| entry[..2] == key) {
                rows.copy_from_slice(&entry[2..]);
            }
        }
    }

    pub fn save(&self, numbers: &mut Vec<f64>) {
        numbers.push(self.spheres.len() as f64);
        numbers.extend_from_slice(self.spheres.as_flattened());
        numbers.extend_from_slice(self.contacts.as_flattened());
    }

    /// `None` if the numbers are damaged.
    pub fn restored(numbers: &[f64]) -> Option<Self> {
        let (&count, rest) = numbers.split_first().filter(|_| numbers.iter().all(|number| number.is_finite()))?;
        let (spheres, contacts) = rest.split_at_checked((count as usize).checked_mul(size_of::<SphereRows>() / 8)?)?;
        let (contacts, []) = contacts.as_chunks() else { return None };
        Some(Self { spheres: spheres.as_chunks().0.to_vec(), contacts: contacts.to_vec() })
    }
}
