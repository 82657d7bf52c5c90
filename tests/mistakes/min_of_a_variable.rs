ipvi::vi! {
    model Mistake {
        var x;
        maximize min(x, 1 - x);
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
