ipvi::vi! {
    model Mistake {
        var x;
        let worst = x - 1;
        minimize worst.max(0);
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
