ipvi::vi! {
    model Mistake {
        var x;
        minimize x^2;
        constraint one: x = 1;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
