ipvi::vi! {
    model Mistake {
        param x = 1;
        var y;
        param x = 2;
        map y: y - x;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
