//! Which coordinates must share a scale.

use std::ops::Range;

/// Disjoint sets of coordinates, each named by its lowest member.
pub(crate) struct Ties {
    parent: Vec<u32>,
}

impl Ties {
    pub fn new(len: usize) -> Self {
        Self { parent: (0..len as u32).collect() }
    }

    pub fn root(&mut self, mut at: usize) -> usize {
        while self.parent[at] as usize != at {
            self.parent[at] = self.parent[self.parent[at] as usize];
            at = self.parent[at] as usize;
        }
        at
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.parent[a.max(b)] = a.min(b) as u32;
    }

    pub fn join_range(&mut self, range: Range<usize>) {
        range.clone().skip(1).for_each(|at| self.join(range.start, at));
    }

    /// Puts coordinates that are joined to nothing in no set at all.
    pub fn leave_out(&mut self, range: Range<usize>) {
        self.parent[range].fill(u32::MAX);
    }

    /// Each coordinate's set, numbered in order of appearance.
    pub fn classes(self) -> Vec<u32> {
        let segments = self.segments().into_iter();
        segments.flat_map(|(range, set)| std::iter::repeat_n(set as u32, range.len())).collect()
    }

    /// Maximal ranges within one set, with the sets numbered in order of appearance.
    pub fn segments(mut self) -> Vec<(Range<usize>, usize)> {
        let mut segments: Vec<(Range<usize>, usize)> = Vec::new();
        let (mut sets, mut last_root) = (0, usize::MAX);
        for at in 0..self.parent.len() {
            if self.parent[at] == u32::MAX {
                continue;
            }
            let root = self.root(at);
            match segments.last_mut() {
                Some(last) if root == last_root => last.0.end += 1,
                _ if root == at => {
                    segments.push((at..at + 1, sets));
                    sets += 1;
                }
                _ => {
                    let set = segments[segments.partition_point(|s| s.0.start < root)].1;
                    segments.push((at..at + 1, set));
                }
            }
            last_root = root;
        }
        segments
    }
}
