//! Sending each of a rank's rows to some ranks, and answers back the same way.

use super::Ranks;
use crate::Result;
use crate::vector::flat::add_scaled;
use bytemuck::Pod;

/// It is made once for a set of positions, and carries any number of columns.
pub(crate) struct Route {
    ranks: Ranks,
    /// The rows that leave, by destination. Those that stay count as sent to their own rank.
    rows: Vec<u32>,
    sent: Vec<usize>,
    received: Vec<usize>,
    /// For each row that is handed out, its place among the arrivals. Empty if they keep their order.
    order: Vec<u32>,
}

impl Route {
    /// `destinations` is given each of `count` rows, and adds to a list the ranks that it goes to.
    pub fn new(ranks: &Ranks, count: usize, destinations: impl Fn(usize, &mut Vec<usize>)) -> Result<Self> {
        let (mut by_rank, mut of_row) = (vec![Vec::new(); ranks.size()], Vec::new());
        for row in 0..count {
            destinations(row, &mut of_row);
            for rank in of_row.drain(..) {
                by_rank[rank].push(row as u32);
            }
        }
        let sent: Vec<usize> = by_rank.iter().map(Vec::len).collect();
        let received = ranks.counts_from(&sent)?;
        Ok(Self { ranks: ranks.clone(), rows: by_rank.concat(), sent, received, order: Vec::new() })
    }

    pub fn to_one(ranks: &Ranks, count: usize, destination: impl Fn(usize) -> usize) -> Result<Self> {
        Self::new(ranks, count, |row, ranks| ranks.push(destination(row)))
    }

    /// From now on arrivals come in the order of their `numbers`, which it returns.
    pub fn sort_by(&mut self, numbers: &[u32]) -> Result<Vec<u32>> {
        let arrived = self.send(|row| numbers[row])?;
        let mut pairs: Vec<u64> =
            (0_u64..).zip(arrived).map(|(place, number)| u64::from(number) << 32 | place).collect();
        // Each rank's part is usually sorted, which the stable sort makes use of.
        pairs.sort();
        self.order = pairs.iter().map(|&pair| pair as u32).collect();
        Ok(pairs.iter().map(|pair| (pair >> 32) as u32).collect())
    }

    pub(super) fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// How many rows arrive.
    pub fn arrivals(&self) -> usize {
        self.received.iter().sum()
    }

    /// Returns an item for each row that arrives.
    pub fn send<T: Pod>(&self, item: impl Fn(usize) -> T) -> Result<Vec<T>> {
        let outgoing: Vec<T> = self.rows.iter().map(|&row| item(row as usize)).collect();
        let arrived = self.ranks.exchange(&outgoing, &self.sent, &self.received)?;
        drop(outgoing);
        if self.order.is_empty() {
            return Ok(arrived);
        }
        Ok(self.order.iter().map(|&place| arrived[place as usize]).collect())
    }

    /// Takes an answer for each arrival, and calls `visit` with each row that left and its answer, in the order of
    /// the ranks.
    pub fn send_back<T: Pod>(&self, answers: &[T], mut visit: impl FnMut(usize, T)) -> Result<()> {
        let mut unsorted = bytemuck::zeroed_vec(self.order.len());
        for (&place, &answer) in self.order.iter().zip(answers) {
            unsorted[place as usize] = answer;
        }
        let outgoing = if self.order.is_empty() { answers } else { &unsorted };
        for (&row, answer) in self.rows.iter().zip(self.ranks.exchange(outgoing, &self.received, &self.sent)?) {
            visit(row as usize, answer);
        }
        Ok(())
    }

    /// Adds the answers to the rows that left, but for those of the `ghosts`. `sums` may be empty.
    pub fn add_back<const N: usize>(
        &self,
        answers: &mut [[f64; N]],
        ghosts: &[u32],
        sums: &mut [[f64; N]],
    ) -> Result<()>
    where
        [f64; N]: Pod,
    {
        for &ghost in ghosts {
            answers[ghost as usize] = [0.0; N];
        }
        self.send_back(answers, |row, answer| {
            if let Some(sum) = sums.get_mut(row) {
                add_scaled(sum, 1.0, &answer);
            }
        })
    }
}
