ipvi::vi! {
    model Mistake {
        var x >= dual(cap);
        minimize x^2;
        constraint cap: x <= 1;
    }
}

fn main() {}
