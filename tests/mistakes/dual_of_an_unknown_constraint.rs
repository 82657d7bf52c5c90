ipvi::vi! {
    model Mistake {
        var x;
        minimize x^2 + dual(cpa) * x;
        constraint cap: x <= 1;
    }
}

fn main() {}
