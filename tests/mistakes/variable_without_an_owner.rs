ipvi::vi! {
    model Mistake {
        var x >= 0;
        var w;
        map x: x^2 + 2 * x - 1;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
