//! The sizes of a network: all that a template depends on.

use std::fmt;
use std::ops::Range;

use crate::error::{Error, invalid};

/// The most users, and the most antennas.
const MAX_SIZE: usize = 10_000;
/// The most entries in a channel matrix, and the most pairs of users.
const MAX_LINKS: usize = 1 << 24;

/// Single-antenna users, and radio access units (RAUs) with their antenna counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Network {
    users: usize,
    antennas: Vec<usize>,
}

impl Network {
    /// One RAU for each entry of `antennas`, in the order of the channel's rows.
    pub fn new(users: usize, antennas: Vec<usize>) -> Result<Self, Error> {
        let total = antennas.iter().fold(0usize, |sum, count| sum.saturating_add(*count));
        if users == 0 {
            return invalid("users", "is 0; a network needs at least one user");
        }
        if antennas.is_empty() || antennas.contains(&0) {
            return invalid(
                "antennas",
                "a network needs at least one RAU, each with at least one antenna",
            );
        }
        if users.max(total) > MAX_SIZE || users * users.max(total) > MAX_LINKS {
            let limits = format!("the limits are {MAX_SIZE} antennas, and 2^24 for K × max(K, N)");
            return invalid(
                "network",
                format!("K = {users} users and N = {total} antennas are too many; {limits}"),
            );
        }
        Ok(Self { users, antennas })
    }

    /// `raus` RAUs with `antennas` antennas each.
    pub fn uniform(users: usize, raus: usize, antennas: usize) -> Result<Self, Error> {
        if raus > MAX_SIZE {
            return invalid("raus", format!("is {raus}; the limit is {MAX_SIZE}"));
        }
        Self::new(users, vec![antennas; raus])
    }

    /// The number of users, K.
    pub fn users(&self) -> usize {
        self.users
    }

    /// The number of RAUs, L.
    pub fn raus(&self) -> usize {
        self.antennas.len()
    }

    /// Each RAU's antenna count.
    pub fn antennas(&self) -> &[usize] {
        &self.antennas
    }

    /// The number of antennas in all, N.
    pub fn total_antennas(&self) -> usize {
        self.antennas.iter().sum()
    }

    /// Each RAU's rows of the channel.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Range<usize>> {
        conecast_linalg::spans(self.antennas.iter().copied())
    }

    /// The antenna count that every RAU has, if they all have the same.
    pub(crate) fn common_antennas(&self) -> Option<usize> {
        self.antennas.iter().all(|count| *count == self.antennas[0]).then_some(self.antennas[0])
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "K = {} users, L = {} RAUs, ", self.users, self.raus())?;
        match self.common_antennas() {
            Some(count) => write!(f, "antennas {count} each"),
            None => write!(f, "antennas {:?}", self.antennas),
        }
    }
}
