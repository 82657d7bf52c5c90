ipvi::vi! {
    model Mistake {
        var x;
        var y;
        minimize x + y;
        constraint circle: x^2 + y^2 == 1;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
