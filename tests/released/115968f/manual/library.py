import minivvc

result = minivvc.encode("samples/plant.mp4", "plant.mp4", qp=27, mmvd_strategy="newton", frames=9)
print(result.stats["psnr"]["yuv"])
