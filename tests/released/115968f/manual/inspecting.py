import minivvc

picture = minivvc.inspect("samples/plant.mp4", qp=27, frames=3).pictures[1]
print(picture.residual.y.std(), picture.units[["width", "height", "bits"]][:3])
