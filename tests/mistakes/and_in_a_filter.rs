ipvi::vi! {
    model Mistake {
        var x[3];
        minimize sum(i in 3 if i > 0 and i < 2, x[i]^2);
    }
}

fn main() {}
