(* Complex numbers. Division and roots scale by the larger part, so that they do not overflow early. *)

type t = { re : float; im : float }

let zero = { re = 0.; im = 0. }
let one = { re = 1.; im = 0. }
let i = { re = 0.; im = 1. }
let add a b = { re = a.re +. b.re; im = a.im +. b.im }
let sub a b = { re = a.re -. b.re; im = a.im -. b.im }
let neg a = { re = -.a.re; im = -.a.im }
let conj a = { a with im = -.a.im }
let mul a b = { re = (a.re *. b.re) -. (a.im *. b.im); im = (a.re *. b.im) +. (a.im *. b.re) }

let div a b =
  if abs_float b.re >= abs_float b.im then
    let slope = b.im /. b.re in
    let size = b.re +. (slope *. b.im) in
    { re = (a.re +. (slope *. a.im)) /. size; im = (a.im -. (slope *. a.re)) /. size }
  else
    let slope = b.re /. b.im in
    let size = b.im +. (slope *. b.re) in
    { re = ((slope *. a.re) +. a.im) /. size; im = ((slope *. a.im) -. a.re) /. size }

let inv a = div one a
let norm2 a = (a.re *. a.re) +. (a.im *. a.im)
let _stretch slope = sqrt (1. +. (slope *. slope))

let norm a =
  let large = max (abs_float a.re) (abs_float a.im) and small = min (abs_float a.re) (abs_float a.im) in
  if small = 0. then large else large *. _stretch (small /. large)

let arg a = atan2 a.im a.re
let polar size angle = { re = cos angle *. size; im = sin angle *. size }

let sqrt a =
  let x = abs_float a.re and y = abs_float a.im in
  if x = 0. && y = 0. then zero
  else
    let root = if x >= y then sqrt x *. sqrt (0.5 *. (1. +. _stretch (y /. x))) else sqrt y *. sqrt (0.5 *. ((x /. y) +. _stretch (x /. y))) in
    if a.re >= 0. then { re = root; im = 0.5 *. a.im /. root } else { re = 0.5 *. y /. root; im = (if a.im >= 0. then root else -.root) }

let exp a = polar (exp a.re) a.im
let log a = { re = log (norm a); im = arg a }
let pow a b = exp (mul b (log a))
