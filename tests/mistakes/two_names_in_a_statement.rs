ipvi::vi! {
    model Mistake {
        param a, b;
        var x;
        map x: a * x - b;
    }
}

fn main() {}
