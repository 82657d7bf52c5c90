ipvi::vi! {
    model Mistake {
        var x;
        var y >= x;
        minimize x^2 + y^2;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
