ipvi::vi! {
    model Mistake {
        var x;
        map x: x - 1;
        minimize x^2;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
