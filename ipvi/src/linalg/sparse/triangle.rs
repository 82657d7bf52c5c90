//! The pattern of one triangle of a symmetric matrix.

/// Lists of indices, one list per column.
#[derive(Default)]
pub(super) struct Lists {
    pub starts: Vec<u32>,
    pub items: Vec<u32>,
}

impl Lists {
    /// Groups (list, item) pairs by list, keeping their order.
    pub fn group(count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0u32; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        for list in 0..count {
            starts[list + 2] += starts[list + 1];
        }
        let mut items = vec![0; starts[count + 1] as usize];
        pairs.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// No lists yet, and room for this many.
    pub fn with_capacity(lists: usize, items: usize) -> Self {
        let mut starts = Vec::with_capacity(lists + 1);
        starts.push(0);
        Self { starts, items: Vec::with_capacity(items) }
    }

    /// This strict lower triangle with each unknown at its `position` and ascending lists, and each entry's new place.
    pub fn renumbered(&self, position: &[u32]) -> (Self, Vec<u32>) {
        let (order, len) = (self.len(), self.items.len());
        let (mut ends, mut starts) = (Vec::with_capacity(len), vec![0; order + 2]);
        for (column, &own) in position.iter().enumerate() {
            ends.extend(
                self.list(column)
                    .iter()
                    .map(|&row| position[row as usize])
                    .map(|other| (own.max(other), own.min(other))),
            );
        }
        ends.iter().for_each(|&(_, column)| starts[column as usize + 2] += 1);
        (0..order).for_each(|column| starts[column + 2] += starts[column + 1]);
        let (mut items, mut places) = (vec![0; len], vec![0; len]);
        for entry in Self::group(order, ends.iter().zip(0..).map(|(end, entry)| (end.0, entry))).items {
            let (row, column) = ends[entry as usize];
            let next = &mut starts[column as usize + 1];
            (items[*next as usize], places[entry as usize]) = (row, *next);
            *next += 1;
        }
        starts.pop();
        (Self { starts, items }, places)
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn span(&self, list: usize) -> std::ops::Range<usize> {
        self.starts[list] as usize..self.starts[list + 1] as usize
    }

    #[inline]
    pub fn list(&self, list: usize) -> &[u32] {
        &self.items[self.span(list)]
    }

    /// Every (list, item).
    pub fn pairs(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        (0..self.len()).flat_map(|list| self.list(list).iter().map(move |&item| (list as u32, item)))
    }
}

/// The strict lower triangle of the pattern of A + Aᵀ, by columns, and for each of `entries` its
/// place there. A diagonal entry's place is its index past the end of the triangle.
pub(super) fn lower_triangle(order: usize, entries: &[(u32, u32)]) -> (Lists, Vec<u32>) {
    let by_column =
        Lists::group(order, entries.iter().zip(0..).map(|(&(row, column), entry)| (row.min(column), entry)));
    let mut triangle = Lists::with_capacity(order, entries.len() / 2);
    let mut places = vec![0; entries.len()];
    let mut place_of_row = vec![u32::MAX; order];
    for column in 0..order {
        let start = triangle.items.len() as u32;
        for &entry in by_column.list(column) {
            let (i, j) = entries[entry as usize];
            if i != j {
                let place = &mut place_of_row[i.max(j) as usize];
                if *place == u32::MAX || *place < start {
                    *place = triangle.items.len() as u32;
                    triangle.items.push(i.max(j));
                }
                places[entry as usize] = *place;
            }
        }
        triangle.starts.push(triangle.items.len() as u32);
    }
    for (place, &(row, column)) in places.iter_mut().zip(entries) {
        if row == column {
            *place = triangle.items.len() as u32 + row;
        }
    }
    (triangle, places)
}
