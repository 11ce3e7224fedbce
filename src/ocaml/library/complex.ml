(* Complex numbers. *)

type t = { re : float; im : float }

let zero = { re = 0.; im = 0. }
let one = { re = 1.; im = 0. }
let i = { re = 0.; im = 1. }
let _partwise operator a b = { re = operator a.re b.re; im = operator a.im b.im }
let add a b = _partwise ( +. ) a b
let sub a b = _partwise ( -. ) a b
let conj z = { z with im = -.z.im }
let neg z = conj { z with re = -.z.re }
let _dot (a, b) (c, d) = (a *. c) +. (b *. d)
let mul a b = { re = _dot (a.re, -.a.im) (b.re, b.im); im = _dot (a.re, a.im) (b.im, b.re) }
let norm2 z = _dot (z.re, z.im) (z.re, z.im)
let arg z = atan2 z.im z.re
let polar radius angle = { re = radius *. cos angle; im = radius *. sin angle }

(* Both sides are multiplied by the divisor's conjugate, shrunk until its larger part is 1 so that nothing overflows. *)
let div a b =
  let shrunk =
    if abs_float b.re >= abs_float b.im then { one with im = b.im /. b.re }
    else { i with re = b.re /. b.im }
  in
  let above = mul a (conj shrunk) in
  let below = _dot (b.re, b.im) (shrunk.re, shrunk.im) in
  { re = above.re /. below; im = above.im /. below }

let inv z = div one z

(* The sizes of its parts, the larger first. *)
let _legs z =
  let across = abs_float z.re and up = abs_float z.im in
  if across >= up || up = 0. then (across, up) else (up, across)

(* The hypotenuse, in units of the longer leg. *)
let _secant long short = let tangent = short /. long in sqrt (1. +. (tangent *. tangent))
let norm z = match _legs z with long, 0. -> long | long, short -> long *. _secant long short

(* The root's larger part is the square root of (|re| + norm) / 2, and twice the product of its parts is im. *)
let sqrt z =
  match _legs z with
  | 0., 0. -> zero
  | long, short ->
    let real_share = if abs_float z.re >= abs_float z.im then 1. else short /. long in
    let larger = sqrt long *. sqrt (0.5 *. (real_share +. _secant long short)) in
    let partner product = 0.5 *. product /. larger in
    if z.re >= 0. then { re = larger; im = partner z.im }
    else { re = partner (abs_float z.im); im = (if z.im >= 0. then larger else -.larger) }

let exp z = polar (exp z.re) z.im
let log z = { re = log (norm z); im = arg z }
let pow base exponent = exp (mul exponent (log base))
