//! Where the baskets of a solved puzzle stand, and how large their fruit can be.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

/// The arguments of `shelve(…)`. Lengths are in cm.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shelving {
    apples: u32,
    /// The pears in each basket, the fullest last.
    pears: Vec<u32>,
    width: f64,
    largest_fruit: f64,
    /// The room for the fruit of all baskets together.
    fruit_area: f64,
    gap: f64,
    label_width: f64,
    label_height: f64,
}

/// What the `basket` component needs.
#[derive(Serialize)]
pub struct Basket {
    x: f64,
    y: f64,
    size: f64,
    columns: u32,
    rows: u32,
    apples: u32,
    pears: u32,
}

#[derive(Clone, Copy)]
struct Grid {
    columns: f64,
    rows: f64,
}

/// Rounds down, without taking 2.9999999999999996 for less than 3.
fn floor(number: f64) -> f64 {
    (number + 1e-9).floor()
}

fn ceil(number: f64) -> f64 {
    -floor(-number)
}

impl Shelving {
    /// All baskets are of one size, but for the last, which must also hold the surplus.
    fn grids(&self, ordinary: f64, last_pears: u32) -> (Grid, Grid) {
        let load = f64::from(self.apples) + (ordinary - 1.0).max(0.0);
        let last_load = f64::from(self.apples) + f64::from(last_pears);
        let columns = ceil((1.6 * load).sqrt());
        let rows = ceil(load / columns);
        let last_rows = ceil((last_load / 2.2).sqrt()).max(if ordinary > 0.0 { rows } else { 1.0 });
        (
            Grid { columns, rows },
            Grid {
                columns: columns.max(ceil(last_load / last_rows)),
                rows: last_rows,
            },
        )
    }

    /// Shares the baskets evenly among as few shelves as will do, the first shelf on top.
    pub fn baskets(&self) -> Result<Vec<Basket>> {
        let Self {
            apples, width, gap, ..
        } = *self;
        ensure!(
            apples > 0 && !self.pears.is_empty(),
            "there must be a basket, with an apple in it"
        );
        let ordinary = (self.pears.len() - 1) as f64;
        let (grid, last) = self.grids(ordinary, self.pears[self.pears.len() - 1]);
        let fitting = (self.fruit_area
            / (ordinary * grid.columns * grid.rows + last.columns * last.rows))
            .sqrt();
        let size = floor(
            1000.0
                * self
                    .largest_fruit
                    .min(fitting)
                    .min((width - gap) / (last.columns + 1.0)),
        ) / 1000.0;
        let [step, last_step] =
            [grid, last].map(|grid| ((grid.columns + 0.9) * size).max(self.label_width) + gap);
        ensure!(
            size > 0.0 && step > 0.0 && step <= width,
            "a basket does not fit in that `width`"
        );

        let places = ordinary + ceil(last_step / step);
        let shelves = ceil(places / floor(width / step));
        let per_shelf = ceil(places / shelves);
        let last_shelf = (shelves - 1.0).min(ceil(ordinary / per_shelf));
        let pitch =
            (grid.rows + 0.45) * size + (0.4 * grid.columns * size).min(0.9) + self.label_height;
        let basket = |(index, &pears): (usize, &u32)| {
            let is_last = index + 1 == self.pears.len();
            let index = index as f64;
            let shelf = if is_last {
                last_shelf
            } else {
                floor(index / per_shelf)
            };
            let neighbours = (ordinary - shelf * per_shelf).clamp(0.0, per_shelf);
            let left =
                (width - neighbours * step - if shelf == last_shelf { last_step } else { 0.0 })
                    / 2.0;
            let x = left
                + if is_last {
                    neighbours * step + last_step / 2.0
                } else {
                    (index % per_shelf + 0.5) * step
                };
            let y = if shelf == last_shelf {
                0.0
            } else {
                (last_shelf - shelf) * pitch + (last.rows - grid.rows) * size + 0.15
            };
            let Grid { columns, rows } = if is_last { last } else { grid };
            Basket {
                x,
                y,
                size,
                columns: columns as u32,
                rows: rows as u32,
                apples,
                pears,
            }
        };
        Ok(self.pears.iter().enumerate().map(basket).collect())
    }
}
