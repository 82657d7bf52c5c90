ipvi::vi! {
    model Mistake {
        var p >= 0;
        constraint clear: 3 * p >= 3 perp p >= 0;
    }
}

fn main() {}
