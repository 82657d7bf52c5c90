ipvi::vi! {
    model Mistake {
        var x;
        minimize abs(x - 1);
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
