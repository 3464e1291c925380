//! A first guess at the scale factors that a change of units shifts just as it shifts the answer.
//!
//! The cones and columns form a graph, with an edge for each entry. It is searched breadth first,
//! and each node gets the factor that fits its entries with the nodes before it. A shallow search
//! and that average keep errors from adding up along chains.

/// Asks that `θ_a + θ_b + logarithm` be zero.
#[derive(Clone, Copy)]
pub struct Edge {
    pub ends: [u32; 2],
    pub logarithm: f32,
    /// Whether it only places a part of the graph that no other edge reaches.
    pub weak: bool,
    /// Whether a weak edge asks for `θ_b − θ_a + logarithm = 0` instead.
    pub equates: bool,
}

#[derive(Clone, Copy, Default)]
struct Neighbour {
    node: u32,
    logarithm: f32,
}

pub struct Spreading {
    starts: Vec<u32>,
    neighbours: Vec<Neighbour>,
    /// For each node: the sum of the values that its placed neighbours ask for, and their count.
    asked: Vec<(f64, u32)>,
    queue: Vec<u32>,
}

impl Spreading {
    pub fn new(nodes: usize, most_edges: usize) -> Self {
        Self {
            starts: vec![0; nodes + 2],
            neighbours: Vec::with_capacity(2 * most_edges),
            asked: vec![(0.0, 0); nodes],
            queue: Vec::with_capacity(nodes),
        }
    }

    /// Writes every node's value, beginning with zero at `root`. Returns the number of parts of
    /// the graph that no edge joins, apart from lone nodes.
    pub fn spread(
        &mut self,
        edges: impl Iterator<Item = Edge> + Clone,
        root: u32,
        theta: &mut [f64],
    ) -> usize {
        self.index(edges.clone().filter(|edge| !edge.weak));
        self.asked.fill((0.0, 0));
        let mut parts = usize::from(self.search_from(root, 0.0, theta) > 1);
        for Edge { ends, logarithm, equates, .. } in edges.filter(|edge| edge.weak) {
            for [from, to] in [ends, [ends[1], ends[0]]] {
                if self.asked[from as usize].1 > 0 {
                    let (own, logarithm) = (theta[from as usize], f64::from(logarithm));
                    let ahead = if to == ends[1] { -logarithm } else { logarithm };
                    self.search_from(
                        to,
                        if equates { own + ahead } else { -own - logarithm },
                        theta,
                    );
                }
            }
        }
        for node in 0..theta.len() as u32 {
            parts += usize::from(self.search_from(node, 0.0, theta) > 1);
        }
        parts
    }

    /// Sorts the edges by node.
    fn index(&mut self, edges: impl Iterator<Item = Edge> + Clone) {
        self.starts.fill(0);
        edges
            .clone()
            .flat_map(|edge| edge.ends)
            .for_each(|node| self.starts[node as usize + 2] += 1);
        (2..self.starts.len()).for_each(|node| self.starts[node] += self.starts[node - 1]);
        self.neighbours.resize(self.starts[self.starts.len() - 1] as usize, Neighbour::default());
        for Edge { ends: [a, b], logarithm, .. } in edges {
            for (own, node) in [(a, b), (b, a)] {
                let next = &mut self.starts[own as usize + 1];
                self.neighbours[*next as usize] = Neighbour { node, logarithm };
                *next += 1;
            }
        }
    }

    /// Places all that `root` reaches, unless it is placed already. Returns how many.
    fn search_from(&mut self, root: u32, value: f64, theta: &mut [f64]) -> usize {
        if self.asked[root as usize].1 > 0 {
            return 0;
        }
        self.asked[root as usize] = (value, 1);
        self.queue.clear();
        self.queue.push(root);

        let mut next = 0;
        while let Some(node) = self.queue.get(next).map(|node| *node as usize) {
            next += 1;
            let (sum, count) = self.asked[node];
            let own = sum / f64::from(count);
            theta[node] = own;
            for neighbour in
                &self.neighbours[self.starts[node] as usize..self.starts[node + 1] as usize]
            {
                let (sum, count) = &mut self.asked[neighbour.node as usize];
                if *count == 0 {
                    self.queue.push(neighbour.node);
                }
                *sum -= own + f64::from(neighbour.logarithm);
                *count += 1;
            }
        }
        next
    }
}
