ipvi::vi! {
    model Mistake {
        size plants;
        size markets;
        param demand[markets];
        var x[plants];
        map x[i in plants]: x[i] - demand[i];
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
